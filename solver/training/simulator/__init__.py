"""The one simulator behind all training: a scene, a blur and a camera. It needs no PyTorch.

Images are planes of shape (channels, side, side), and are periodic.
"""
