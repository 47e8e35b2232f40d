"""What each command has the runner do with one input."""
