"""The lower level: what a region does with a transfer."""
