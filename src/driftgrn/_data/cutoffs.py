"""The thresholds at which tables, plots and the report call a result significant or stable."""

SIGNIFICANT_P = 0.05  # This is the conventional level of a test.
SIGNIFICANT_Q = 0.1  # This is the conventional false discovery rate for a list of candidates.
STABLE = 0.8  # Stability selection usually asks for a share of the resamples between 0.6 and 0.9.
