"""Groups of recordings compared: tests, group maps, figures and a methods text."""
