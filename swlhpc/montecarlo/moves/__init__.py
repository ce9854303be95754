"""One file for each family of moves."""
