"""The blur, from the picture alone."""
