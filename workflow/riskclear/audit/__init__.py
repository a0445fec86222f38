"""The audit: checks that a stored solution is feasible, optimal and rightly priced."""
