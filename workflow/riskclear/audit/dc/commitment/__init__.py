"""What `scuc` adds: units that start and stop, spinning reserve, and real time at the worst corner."""
