"""Anything in, a PyPSA network out; and that network as plain arrays."""
