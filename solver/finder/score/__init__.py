"""The evidence for and against a kernel, at one scale."""
