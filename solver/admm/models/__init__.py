"""The models of how the image was formed. Each owns its u-step."""
