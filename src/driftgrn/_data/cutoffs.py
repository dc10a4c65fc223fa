"""Where tables, plots and the report draw the line."""

SIGNIFICANT_P = 0.05  # by convention
SIGNIFICANT_Q = 0.1  # by convention, for lists of candidates
STABLE = 0.8  # within the 0.6 to 0.9 that is usual in stability selection
