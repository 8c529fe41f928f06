"""Runs to step through, for tests that look inside them."""

from solver.pipeline import Viewport, make_plan


def start(problem, settings, recycle=None):
    return Viewport().start(make_plan(problem, settings), recycle)
