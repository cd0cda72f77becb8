"""Links: their types, files, symmetrisation and scores."""
