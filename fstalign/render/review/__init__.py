"""The page of `fstalign review`."""
