"""Rows of totals, known by their sums and helped by their labels."""
