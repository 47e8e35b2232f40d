"""One module per command. `bspm --help` imports them all, so they import NumPy only when run."""
