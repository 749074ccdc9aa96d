"""Engines that crash. They are a module of their own so that a child process can import them."""

import os

from hfsolve.models.solvers import cpsat


def raises_unless_cautious(problem, settings, report):
    if not settings.cautious:
        raise IndexError("absl::btree_map::at")
    cpsat.minimise(problem, settings, report)


def dies_unless_cautious(problem, settings, report):
    if not settings.cautious:
        os._exit(134)
    cpsat.minimise(problem, settings, report)


def always_dies(problem, settings, report):
    os._exit(139)
