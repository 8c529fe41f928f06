"""Blurs: their kinds and specs, their kernels, and the operator that applies them."""
