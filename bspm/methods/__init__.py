"""A recording in, a result out. `catalogue` lists the methods, and `analysis` runs them."""
