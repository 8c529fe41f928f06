"""The laboratory: simulations, sweeps and tuned races, with their tables, verdicts and figures."""
