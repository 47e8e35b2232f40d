"""Figures of the electrogram methods."""
