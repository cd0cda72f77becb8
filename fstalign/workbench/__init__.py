"""Opening a model's decisions: lattices, constraints, explanations and reports."""
