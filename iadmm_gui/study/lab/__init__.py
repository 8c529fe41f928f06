"""The laboratory: sweeps, and what the figures of finished runs come to."""
