"""Choosing among the scored proposals, refining the winner, and wording the verdict."""
