"""What the security markets add: outages, the recourse to them, and the CVaR of its cost."""
