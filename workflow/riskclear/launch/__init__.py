"""What the Snakefile does around its rules."""
