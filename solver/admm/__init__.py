"""The inertial ADMM loop, with its data terms, priors, stopping rules and theorem."""
