"""The estimators, each of which proposes kernels in its own way."""
