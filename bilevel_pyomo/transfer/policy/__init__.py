"""The center's rows on programs, in the menus and in the selection."""
