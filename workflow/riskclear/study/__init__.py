"""From a config to jobs: what to run, under which names, and with what resources."""
