"""Curves, sweeps and the table of runs."""
