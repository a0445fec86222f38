"""A grid with its devices over time: what every DC market clears."""
