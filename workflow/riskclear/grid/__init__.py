"""Networks, their DC model and their outages."""
