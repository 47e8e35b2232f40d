"""The answer to trust: the rhythm, its rate, and the doubts that they cast on the maps."""
