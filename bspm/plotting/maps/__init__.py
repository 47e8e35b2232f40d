"""Figures of DF maps, and of the signals behind them."""
