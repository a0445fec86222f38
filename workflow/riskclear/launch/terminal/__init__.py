"""What `riskclear run` shows in place of Snakemake's log."""
