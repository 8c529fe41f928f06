"""The networks in PyTorch. `solver.learned` runs what `export` makes of them."""
