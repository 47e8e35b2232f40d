"""Inputs, workers and one output folder, for every command that writes many files."""
