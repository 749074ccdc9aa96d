"""Means and analysis of variance, as in Mills (2002) §9.3."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

Term = tuple[str, ...]  # a factor, or a pair of them


class Mean(NamedTuple):
    """`margin` is half of the 95% interval. One run has none."""

    runs: int
    mean: float
    margin: float | None


class Effect(NamedTuple):
    """`share` is of the total sum of squares."""

    term: Term
    freedom: int
    share: float
    f: float | None
    p: float | None


class Anova(NamedTuple):
    """`confounded` has each term that was left out, with the terms that it can't be told from."""

    effects: list[Effect]
    confounded: dict[Term, list[Term]]


def mean_of(values: Any) -> Mean:
    count = len(values)
    margin = float(stats.t.ppf(0.975, count - 1) * values.sem()) if count > 1 else None
    return Mean(count, float(values.mean()), margin)


def means(runs: Any, term: Term, response: str) -> dict[tuple[Any, ...], Mean]:
    """For each combination of the term's levels that has runs."""
    grouped = runs.dropna(subset=response).groupby(list(term), observed=True)[response]
    return {levels: mean_of(values) for levels, values in grouped}


def frame(rows: Sequence[Mapping[str, Any]], factors: Mapping[str, Sequence[Any]]) -> Any:
    """The runs, with each factor's levels as text and in the design's order."""
    numbers = {key: [row[key] for row in rows] for key in ("value", "gap", "cpu_seconds")}
    table = pd.DataFrame(numbers, dtype=float)
    for name, levels in factors.items():
        table[name] = pd.Categorical([str(row[name]) for row in rows], list(map(str, levels)))
    return table


def anova(runs: Any, factors: Sequence[str], response: str) -> Anova:
    """Main and second-order effects, with sums of squares of type II."""
    runs = runs.dropna(subset=response).copy()
    for name in factors:
        runs[name] = runs[name].cat.remove_unused_categories()
    varied = [name for name in factors if runs[name].nunique() > 1]
    if not varied:
        return Anova([], {})
    kept, confounded = _estimable(runs[varied].drop_duplicates())
    model = ols(f"{response} ~ {' + '.join(map(_formula, kept))}", runs).fit()
    if model.df_resid < 1 or model.ssr <= 1e-12 * max(model.centered_tss, 1):
        return Anova([], confounded)  # There is no noise to measure the effects against.
    table = anova_lm(model, typ=2)
    effects = []
    for term in kept:
        squares, freedom, f, p = map(float, table.loc[_formula(term)])
        tests = (f, p) if math.isfinite(f) else (None, None)
        effects.append(Effect(term, int(freedom), squares / model.centered_tss, *tests))
    return Anova(effects, confounded)


def _formula(term: Term) -> str:
    return ":".join(f"C({name}, Sum)" for name in term)


def _estimable(cells: Any) -> tuple[list[Term], dict[Term, list[Term]]]:
    """Take each term in turn, unless the cells that were run make it depend on earlier ones."""
    terms: list[Term] = [*combinations(cells.columns, 1), *combinations(cells.columns, 2)]
    matrix = patsy.dmatrix(" + ".join(map(_formula, terms)), cells)
    columns = {t: np.asarray(matrix[:, matrix.design_info.slice(_formula(t))]) for t in terms}

    def independent(some: Sequence[Term]) -> bool:
        joined = np.hstack([np.ones((len(cells), 1)), *(columns[term] for term in some)])
        return bool(np.linalg.matrix_rank(joined.T @ joined, hermitian=True) == joined.shape[1])

    kept: list[Term] = []
    confounded: dict[Term, list[Term]] = {}
    for term in terms:
        lacking: list[Term] = [(name,) for name in term if (name,) in confounded]
        if not lacking and independent([*kept, term]):
            kept.append(term)
            continue
        partners = list(kept)
        for other in reversed(kept):  # Shed each term that the dependence can do without.
            if not independent([*(t for t in partners if t != other), term]):
                partners.remove(other)
        confounded[term] = lacking or partners
    return kept, confounded
