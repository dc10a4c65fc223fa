"""What differs between two groups."""
