"""The rate of the source that drives the atria, from all leads together."""
