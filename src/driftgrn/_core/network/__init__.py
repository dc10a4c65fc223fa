"""The steps that the estimators of the drift share."""
