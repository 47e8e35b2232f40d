"""The page of any figure: its style, layout, lettering and canvas."""
