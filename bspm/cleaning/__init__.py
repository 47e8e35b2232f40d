"""From a patient's raw recording to its atrial activity."""
