"""Tests out of sample. Nothing here uses the markets' or the settlement's code, nor shift factors."""
