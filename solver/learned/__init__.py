"""The trained networks: the learned prior, the blur map with its fusion network, and the guard."""
