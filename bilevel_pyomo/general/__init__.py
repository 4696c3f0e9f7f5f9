"""Linear bilevel problems outside the transfer class."""
