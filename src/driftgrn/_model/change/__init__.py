"""The perturbation: what was compared, and what was found."""
