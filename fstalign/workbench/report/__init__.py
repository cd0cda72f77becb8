"""The data behind `fstalign report`."""
