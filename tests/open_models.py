"""Models that a user adds rules to, built and extended in one way whatever their kind."""

import itertools

import pyomo.environ as pyo

import hfsolve
from hfsolve import Instance, Job, Operation, Stage

KINDS = ["disjunctive", "time-indexed", "cpsat"]


NAMES = itertools.count()


TWO_STAGES = Instance(
    [Stage("a", ["A"]), Stage("b", ["B"])],
    [
        Job(name, [Operation("a", p), Operation("b", q)])
        for name, (p, q) in {"x": (5, 1), "y": (2, 4), "z": (6, 5)}.items()
    ],
)


def model_of(kind, instance, objective="makespan", **options):
    if kind == "cpsat":
        return hfsolve.CpSatModel(instance, objective, **options)
    return hfsolve.MipModel(instance, objective, formulation=kind, **options)


def add(model, rule):
    if isinstance(model, hfsolve.CpSatModel):
        model.cpsat.add(rule)
    else:
        model.pyomo.add_component(f"mine{next(NAMES)}", pyo.Constraint(expr=rule))
