"""Compiling the learner's kernels, or loading them, on a tiny shop."""

from contextlib import closing

from hfsolve.core.instance import Instance
from hfsolve.core.objectives import CRITERIA
from hfsolve.core.parts import Job, Operation, Stage
from hfsolve.core.shop import Plan, build_shop
from hfsolve.models.learning.learner import Learner
from hfsolve.models.problem import Problem


def warm_up() -> None:
    """One kernel searches every kind of shop, and a small one trims proofs."""
    shop = build_shop(Instance([Stage("S", ["M"])], [Job("J", [Operation("S", 1)])]))
    problem = Problem(shop, (CRITERIA["makespan"],), Plan([0], [0], [None]))
    with closing(Learner(problem, proof=True)) as learner:
        for _ in learner.bursts():
            pass
