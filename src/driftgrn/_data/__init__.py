"""Slot names, checked reading from AnnData, and storing results."""
