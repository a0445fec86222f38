"""Settings models, and plain messages for the values that they refuse."""
