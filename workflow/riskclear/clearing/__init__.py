"""What every DC market is built on: the program, its prices, its record and its settlement."""
