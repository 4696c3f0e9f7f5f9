"""Problem and solution files, tables, MPS + AUX."""
