"""Who pays whom, given any market's schedule and prices."""
