"""IBM-3, 4 and 5, and the log-linear model that is built on IBM-4."""
