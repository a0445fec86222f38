"""The audit of every DC market. Arrays are by time and element, and a moment is one interval."""
