"""What everything else builds on: recordings, results, options, errors and safe writes."""
