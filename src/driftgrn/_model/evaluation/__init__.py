"""What an evaluation takes from a model, and what it says of it."""
