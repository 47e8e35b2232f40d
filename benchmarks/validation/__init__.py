"""Accuracy against known truth and public annotations: the tables of the docs."""
