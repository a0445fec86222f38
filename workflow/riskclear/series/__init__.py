"""Histories of load and wind in UTC, with their forecasts."""
