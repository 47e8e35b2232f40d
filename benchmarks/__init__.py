"""Speed, validation and fitting, with the peers and the made-up cases that they share."""
