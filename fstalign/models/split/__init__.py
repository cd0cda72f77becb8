"""Model 1 with a hidden split point in each word, and the stemmer that it learns."""
