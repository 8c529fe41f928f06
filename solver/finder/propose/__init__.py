"""The blur estimators, one to a file, and their numerical parts. `estimators` lists them."""
