"""Reading and writing images and kernels, and saving safely. Nothing here imports Qt."""
