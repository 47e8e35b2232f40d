"""The measures of f-waves: their size, regularity and spatial complexity."""
