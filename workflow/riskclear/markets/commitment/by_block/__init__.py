"""The search of a day whose ramps bind: a tight relaxation is rounded, then improved a block of hours at a time."""
