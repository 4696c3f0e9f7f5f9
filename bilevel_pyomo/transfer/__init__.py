"""The transfer solver. `solver` is its entry point."""
