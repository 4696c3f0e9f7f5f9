"""What the judge's exact searches share: their room for roundoff, and how they give up."""

# Four times what one operation on floats can lose, relative to its result.
ROUNDOFF = 2.0**-51


class TooHard(Exception):
    """A search has used up its work or its memory and has decided nothing."""
