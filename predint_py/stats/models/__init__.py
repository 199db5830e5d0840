"""The model protocol and the built-in families."""
