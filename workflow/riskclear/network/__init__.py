"""Buses and branches: their DC power flow, their topology and their outages."""
