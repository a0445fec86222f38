"""Several designs scored by one real-time model."""
