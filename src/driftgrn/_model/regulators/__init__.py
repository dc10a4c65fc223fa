"""What the ranking of regulators takes from a model and from the samples."""
