"""What makes the solver fast: compiled routines, the thread pool, FFTW and their cache."""
