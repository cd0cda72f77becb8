"""The layouts in which a file can hold sentence pairs. `source.py` chooses among them."""
