"""A pretrained encoder as a source of evidence. Only `loading.py` imports torch, and only when asked."""
