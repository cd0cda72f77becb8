"""Models whose lexicon is conditioned on several given words."""
