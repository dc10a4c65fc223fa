"""What the order of the samples shows."""
