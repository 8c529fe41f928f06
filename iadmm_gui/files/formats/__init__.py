"""One module for each family of image formats, with its `decode` and `encode`."""
