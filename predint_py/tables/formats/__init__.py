"""Decoding a file: bytes in, cells out. Nothing here decides about a row."""
