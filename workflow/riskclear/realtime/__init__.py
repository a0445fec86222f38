"""Real-time dispatch of a schedule, which the markets and their tests share."""
