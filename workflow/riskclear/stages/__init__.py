"""What each job does, on files or in memory."""
