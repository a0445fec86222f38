"""`method: cre`, the critical region exploration of Bose, Madavan and Ndrio (their Algorithm 1)."""
