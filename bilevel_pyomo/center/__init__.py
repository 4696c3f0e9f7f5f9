"""The upper level: prices, and the choice of one program for each region."""
