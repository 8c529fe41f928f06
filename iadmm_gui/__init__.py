"""IADMM Deblur: the window, the command line and the files they share."""

__all__ = ["__version__"]

__version__ = "0.1.0"
