"""The f-wave measures that studies of AF complexity report."""
