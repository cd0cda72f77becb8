"""The server behind `fstalign review`."""
