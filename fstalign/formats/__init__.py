"""Every file that users bring or get, with its encodings and compression."""
