"""One module for each format that a case may come in."""
