"""The driver's frequency from all leads together; `estimate.estimate_driver` runs the steps."""
