"""Each lead's role, whether it is sound, and what it is measured against."""
