"""What a picture's pixels mean: tone curve, noise, clipping and colour."""
