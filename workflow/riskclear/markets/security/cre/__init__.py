"""`method: cre`, the critical region exploration of the report's Algorithm 1."""
