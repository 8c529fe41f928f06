"""Choosing among the proposals, from coarse scales to fine, and refining the winner."""
