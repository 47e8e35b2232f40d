"""Text files: their encodings, their parts and their numbers."""
