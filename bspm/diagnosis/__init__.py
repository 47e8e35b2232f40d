"""What `bspm doctor` finds out about a machine."""
