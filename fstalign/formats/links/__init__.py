"""The formats of links and gold."""
