"""Chance-constrained AC dispatch and its prices: Mieth, Kim and Dvorkin."""
