"""Where tables, plots and the report draw the line."""

SIGNIFICANT_P = 0.05
SIGNIFICANT_Q = 0.1
STABLE = 0.8
