"""Checks of a solution. Nothing here uses the markets' or the settlement's code, nor shift factors."""
