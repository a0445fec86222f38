"""What stands at the buses."""
