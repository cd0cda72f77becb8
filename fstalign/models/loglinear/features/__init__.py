"""Feature templates of the log-linear model (Dyer, Clark, Lavie and Smith, 2011, section 4)."""
