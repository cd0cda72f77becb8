"""From a user's pairs to one indexed corpus: tokens, vocabularies, shards, the memory plan and executors."""
