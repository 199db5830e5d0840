"""What a baseline remembers of its table, and holding new data to that."""
