"""Models with products of two variables or with followers' duals."""
