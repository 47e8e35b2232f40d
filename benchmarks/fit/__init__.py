"""Scripts that write the fitted weights which the product ships."""
