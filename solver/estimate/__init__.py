"""What can be learnt from a blurred image alone: its noise, σ, δ and the blur itself."""
