"""From posteriors to links: thresholds, growing, the head, merging the directions, and constraints."""
