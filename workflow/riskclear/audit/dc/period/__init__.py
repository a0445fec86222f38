"""What a period adds to a dispatch market: ramps between its intervals, windows, and totals."""
