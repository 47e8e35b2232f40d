"""Any quantity on the torso, unwrapped or in three dimensions."""
