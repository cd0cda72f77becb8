"""A pretrained encoder as a source of evidence. Only `network.py` imports torch, and only when asked."""
