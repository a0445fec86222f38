"""From a config to the jobs that the workflow runs, and the work of each."""
