"""The learned prior: a few passes of a small network, which finish a TV restoration."""
