"""The AC model of a network, in per unit: its arrays, its power flow and its derivatives."""
