"""Trains the networks of `solver.learned` on simulated photographs. Nothing else imports it."""
