"""The estimators of the drift."""
