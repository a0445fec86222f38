"""Downloads from NYISO and from NREL's WIND Toolkit."""
