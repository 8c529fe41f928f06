"""Images, kernels, saved studies and exports on disk. Nothing here imports Qt."""
