"""The threads: one for the live runs, and one for each other long task."""
