"""The changes of statistics that reweighting cannot follow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import Fault
from geordb_xl.core.run import Run
from geordb_xl.core.study import Study, Variable
from geordb_xl.probability.joint import Joint
from geordb_xl.probability.marginals import Marginal
from geordb_xl.probability.tabulated import Discrete

TOO_FEW_SAMPLES = 30  # Fewer samples than this cannot speak for a scenario, or for one value of a discrete variable.
_NO_PROBABILITY = 1e-30  # So much may lie beyond the old range, as it does when the far end of a GEV variable moves.


def simulate_instead(run: Run) -> str:
    """The advice for a scenario that the run's samples do not cover."""
    return f"Simulate this scenario itself, with `geordb {run.command}`."


def unreachable(run: Run, study: Study, old: Joint, new: Joint) -> Iterator[Fault]:
    """A fault for each change for which the stored samples cannot be reweighted."""
    before = run.study
    cure = simulate_instead(run)
    for was_field, field in zip(before.fields, study.fields, strict=True):
        if replace(was_field, unit="") != replace(field, unit=""):
            yield field.fault("name", f"The random field '{field.name}' has changed; fields cannot be updated.", cure)
    if _field_correlations(before) != _field_correlations(study):
        yield Fault("", "A correlation of random fields has changed; fields cannot be updated.", cure)
    for row, (variable, was, now) in enumerate(zip(study.variables, old.marginals, new.marginals, strict=True)):
        if isinstance(was, Discrete) or isinstance(now, Discrete):
            yield from _of_discrete(variable, was, now, run.samples[0].values[row], cure)
        else:
            yield from _of_range(variable, was, now, cure)
    yield from _of_correlated_discrete(study, old, new, cure)


def _field_correlations(study: Study) -> dict[frozenset[str], tuple[float, bool]]:
    names = {field.name for field in study.fields}
    among = [pair for pair in study.correlations if pair.first in names and pair.value]
    return {frozenset((pair.first, pair.second)): (pair.value, pair.rank) for pair in among}


def _of_range(variable: Variable, was: Marginal, now: Marginal, cure: str) -> Iterator[Fault]:
    old_low, old_high = was.support
    low, high = now.support
    slack = 1e-12 * was.sd
    z_low, z_high = now.to_normal(np.array(was.support))
    reaches_lower = low < old_low - slack and scipy.special.ndtr(z_low) > _NO_PROBABILITY
    reaches_higher = high > old_high + slack and scipy.special.ndtr(-z_high) > _NO_PROBABILITY
    if reaches_lower or reaches_higher:
        cause = (
            f"'{variable.name}' now ranges from {low:g} to {high:g}, but the stored samples could only lie "
            f"from {old_low:g} to {old_high:g}, and say nothing of the rest."
        )
        yield variable.fault("distribution", cause, cure)
    elif was.sd and not now.sd:
        cause = f"'{variable.name}' is now a constant, and no stored sample has exactly that value."
        yield variable.fault("distribution", cause, cure)


def _of_discrete(variable: Variable, was: Marginal, now: Marginal, sampled: Floats, cure: str) -> Iterator[Fault]:
    """Only the Probabilities may change, and a value may gain only if enough samples have it."""
    if not (isinstance(was, Discrete) and isinstance(now, Discrete)):
        cause = f"'{variable.name}' has changed to or from a discrete distribution, which no weights can follow."
        yield variable.fault("distribution", cause, cure)
        return
    for value in now.values[now.log_density(now.values) > was.log_density(now.values) + 1e-9]:
        count = np.count_nonzero(sampled == value)
        if count < TOO_FEW_SAMPLES:
            cause = f"'{variable.name}' is now likelier to be {value:g}, but too few stored samples are: {count}."
            yield variable.fault("values", cause, cure)


def _of_correlated_discrete(study: Study, old: Joint, new: Joint, cure: str) -> Iterator[Fault]:
    """A discrete value does not tell the z behind it, which the density of correlated variables needs."""
    rows = sorted({*old.correlated, *new.correlated})
    stepped = [row for row in rows if isinstance(new.marginals[row], Discrete)]
    if not stepped:
        return
    same_matrix = old.correlated == new.correlated and np.allclose(old.cholesky, new.cholesky, rtol=0, atol=1e-9)
    if not (same_matrix and all(_alike(old.marginals[row], new.marginals[row]) for row in rows)):
        variable = study.variables[stepped[0]]
        cause = (
            f"'{variable.name}' is discrete and has a correlation, so the correlations and the correlated variables "
            "cannot be updated."
        )
        yield variable.fault("distribution", cause, cure)


def _alike(was: Marginal, now: Marginal) -> bool:
    if isinstance(was, Discrete) and isinstance(now, Discrete):
        return np.array_equal(was.values, now.values) and np.allclose(was.steps, now.steps, rtol=0, atol=1e-9)
    z = np.linspace(-8, 8, 161)
    return np.allclose(was.to_physical(z), now.to_physical(z), rtol=1e-9, atol=0)
