"""Find the ventricular beats, and cancel them."""
