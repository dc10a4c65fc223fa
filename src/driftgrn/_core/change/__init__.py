"""What differs between two groups, and the evidence for it."""
