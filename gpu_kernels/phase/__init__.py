"""The narrow band about a driver, and the singularities of its phase."""
