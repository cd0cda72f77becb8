"""Drawings, the report and the review page."""
