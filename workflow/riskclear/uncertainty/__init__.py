"""Risk measures and samples."""
