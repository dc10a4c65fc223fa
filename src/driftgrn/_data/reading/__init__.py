"""Checked reading of expression values and of the columns that describe the samples."""
