"""The report: one HTML page about a corpus's links."""
