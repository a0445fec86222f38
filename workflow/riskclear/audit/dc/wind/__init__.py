"""What `cvar_ed` adds: a response to the farms' errors, and limits that hold in CVaR on the samples."""
