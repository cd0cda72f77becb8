"""The scripts and styles that the report and the review page share."""
