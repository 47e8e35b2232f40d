"""Where in the atria the driver is, and the potentials on their wall."""
