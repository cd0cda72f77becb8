"""The pretrained multilingual encoder, as evidence for links."""
