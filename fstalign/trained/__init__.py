"""What training makes and aligning reads: a recipe, its models, and their file."""
