"""Blind estimation of the blur (the PSF) from the picture alone."""
