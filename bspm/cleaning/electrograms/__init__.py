"""From a catheter's raw leads to electrograms that are fit to analyse."""
