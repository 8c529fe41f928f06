"""What makes the solver fast: compiled kernels, the thread pool, FFTW and their cache."""
