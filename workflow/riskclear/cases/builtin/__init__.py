"""The cases that have a name of their own."""
