"""The HTML report. It reads cubes and nothing else."""
