"""Pictures and pages, drawn from plain data."""
