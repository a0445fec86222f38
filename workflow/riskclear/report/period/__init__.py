"""The report of a period, for every dispatch market."""
