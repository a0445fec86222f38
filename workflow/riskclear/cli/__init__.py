"""The `riskclear` command."""
