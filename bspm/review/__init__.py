"""The page on which a user checks a recording's cleaning, and corrects it."""
