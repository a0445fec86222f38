"""What `lookahead` adds: a window of later intervals, which must withstand errors."""
