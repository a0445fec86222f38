"""The report of a period, for every dispatch market. It reads totals and zones' prices, and nothing by time and bus."""
