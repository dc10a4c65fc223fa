"""The subsets of genes whose stability changes most."""
