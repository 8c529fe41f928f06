"""The evidence for and against a proposed blur. Estimators ask for it through `scorer.Scorer`."""
