"""What was asked, what was learnt, and the contrasts that are built on them."""
