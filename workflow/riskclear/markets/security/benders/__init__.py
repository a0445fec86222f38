"""`method: benders`, the paper's Algorithm 1 with screening and warm starts."""
