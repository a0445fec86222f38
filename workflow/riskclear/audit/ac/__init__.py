"""The audit of an AC point."""
