"""The trained networks: the learned prior, the fusion network, the guard and the blur map."""
