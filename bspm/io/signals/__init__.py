"""A reader for each format of signals."""
