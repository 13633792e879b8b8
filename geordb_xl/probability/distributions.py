"""The distributions on offer: how each follows from the statistics that an engineer gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geordb_xl.core.errors import InputError
from geordb_xl.core.names import canonical, suggestion
from geordb_xl.core.study import RandomField, Variable
from geordb_xl.probability.marginals import ByQuantiles, Constant, Lognormal, Marginal, Normal

AGREEMENT = 0.005  # Two ways of giving one statistic may differ by this much: people round what they type.
LEAST_MASS = 1e-12
LEAST_COV = 1e-13
LARGEST = 1e50  # Ratios and squares of the statistics must not overflow.


def marginal(variable: Variable) -> Marginal:
    """The distribution of a variable, truncated to its bounds. Raises InputError if it has none."""
    family = DISTRIBUTIONS[distribution_name(variable)]
    _check_numbers(variable, family)
    variable = replace(variable, sd=standard_deviation(variable), cov=None)
    lower = -math.inf if variable.lower is None else variable.lower
    upper = math.inf if variable.upper is None else variable.upper
    if family.parent is None or variable.sd == 0:
        return _constant(variable, lower, upper)
    if variable.sd and variable.sd < LEAST_COV * abs(variable.mean or 0):
        raise _error(variable, "sd", "has a spread that is lost in rounding.", "Give 0 for a constant.")
    if family.closed_form and (lower, upper) == (-math.inf, math.inf):
        return family.closed_form(variable)
    from scipy import stats  # Slow to import, and normal and lognormal variables do without it.

    result = ByQuantiles(family.parent(stats, variable), lower, upper)
    if not result.mass > LEAST_MASS:
        cause = "has next to no probability between its Lower and Upper bounds."
        raise _error(variable, "lower", cause, "Check the bounds against the Mean, and their units.")
    return result


def distribution_name(variable: Variable | RandomField) -> str:
    """Our name for the variable's distribution, however it was spelt."""
    if name := canonical(variable.distribution, SPELLINGS):
        return name
    cure = f"{suggestion(variable.distribution, SPELLINGS)}Use one of: {', '.join(SPELLINGS)}."
    raise _error(variable, "distribution", f"has an unknown distribution, '{variable.distribution}'.", cure)


def standard_deviation(variable: Variable | RandomField) -> float | None:
    """The SD, given as such or as |mean| x COV."""
    for name, value in (("sd", variable.sd), ("cov", variable.cov)):
        if value is not None and value < 0:
            cause = f"has a negative {name.upper()}, {value:g}."
            raise _error(variable, name, cause, "Give a positive value, or 0 for a constant.")
    if variable.cov is None:
        return variable.sd
    if not variable.mean and variable.cov:
        raise _error(variable, "cov", "has a COV, but its Mean is blank or 0.", "Give a Mean, or use the SD.")
    sd = abs(variable.mean or 0.0) * variable.cov
    if variable.sd is not None and not math.isclose(sd, variable.sd, rel_tol=AGREEMENT):
        cause = f"has an SD of {variable.sd:g}, but its COV of {variable.cov:g} means an SD of {sd:g}."
        raise _error(variable, "sd", cause, "Clear one of the two.")
    return sd if variable.sd is None else variable.sd


def _error(variable: Variable | RandomField, field: str, cause: str, cure: str) -> InputError:
    return InputError(variable.fault(field, f"'{variable.name}' {cause}", cure))


def _check_numbers(v: Variable, family: "Family") -> None:
    for name in ("mean", "sd", "cov", "mode", "lower", "upper"):
        value = getattr(v, name)
        unbounded = name in ("lower", "upper") and not family.bounded
        if value is not None and (math.isnan(value) or (math.isinf(value) and not unbounded)):
            raise _error(v, name, f"has {value} as its {name}.", "Give a finite number.")
        if value and math.isfinite(value) and not unbounded and not 1 / LARGEST < abs(value) < LARGEST:
            raise _error(v, name, f"has {value:g} as its {name}, too extreme to work with.", "Use other units.")
    if v.lower is not None and v.upper is not None and v.lower >= v.upper:
        cause = f"has a Lower bound, {v.lower:g}, that is not below its Upper bound, {v.upper:g}."
        raise _error(v, "lower", cause, "Correct the bounds.")
    if v.mode is not None and family.parent is not _triangular:
        raise _error(v, "mode", "has a Mode, which only a triangular distribution takes.", "Clear the Mode.")


def _given(v: Variable, field: str) -> float:
    value = getattr(v, field)
    if value is None:
        label = "SD or COV" if field == "sd" else field.capitalize()
        raise _error(v, field, f"is {v.distribution}, but has no {label}.", f"Give its {label}.")
    return float(value)


def _moments(v: Variable) -> tuple[float, float]:
    return _given(v, "mean"), _given(v, "sd")


def _positive_moments(v: Variable) -> tuple[float, float]:
    mean, sd = _moments(v)
    if mean <= 0:
        cause = f"is {v.distribution}, so always positive, but its Mean is {mean:g}."
        raise _error(v, "mean", cause, "Give the mean of the variable itself, or use another distribution.")
    return mean, sd


def _constant(v: Variable, lower: float, upper: float) -> Constant:
    if v.sd:
        raise _error(v, "sd", "is constant, but has a spread.", "Clear SD and COV, or choose a distribution.")
    if not lower <= _given(v, "mean") <= upper:
        raise _error(v, "mean", "is constant, and lies outside its bounds.", "Correct or clear the bounds.")
    return Constant(_given(v, "mean"))


def _agreeing(v: Variable, parent: Any) -> Any:
    """For a distribution that its bounds fix: a Mean or SD given as well must be the same."""
    mean, sd = parent.mean(), parent.std()
    for field, given, implied in (("mean", v.mean, mean), ("sd", v.sd, sd)):
        if given is not None and abs(given - implied) > 4 * AGREEMENT * sd:
            cause = f"has bounds that give a mean of {mean:.4g} and an SD of {sd:.4g}, not {given:g}."
            raise _error(v, field, cause, "Clear Mean, SD and COV, or correct the bounds.")
    return parent


def _normal(stats: Any, v: Variable) -> Any:
    return stats.norm(*_moments(v))


def _lognormal(stats: Any, v: Variable) -> Any:
    logarithm = Lognormal(*_positive_moments(v)).logarithm
    return stats.lognorm(logarithm.sd, scale=math.exp(logarithm.mean))


def _uniform(stats: Any, v: Variable) -> Any:
    if v.lower is None and v.upper is None and v.mean is not None:
        mean, sd = _moments(v)
        return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)
    return _agreeing(v, stats.uniform(_given(v, "lower"), _given(v, "upper") - _given(v, "lower")))


def _triangular(stats: Any, v: Variable) -> Any:
    lower, upper = _given(v, "lower"), _given(v, "upper")
    mode = 3 * v.mean - lower - upper if v.mode is None and v.mean is not None else _given(v, "mode")
    if not lower <= mode <= upper:
        raise _error(v, "mode", f"peaks at {mode:g}, outside its bounds.", "Give a Mode between the bounds.")
    return _agreeing(v, stats.triang((mode - lower) / (upper - lower), lower, upper - lower))


def _beta(stats: Any, v: Variable) -> Any:
    mean, sd = _moments(v)
    standard = v.lower is None and v.upper is None
    lower, upper = (0.0, 1.0) if standard else (_given(v, "lower"), _given(v, "upper"))
    if not lower < mean < upper:
        cause = f"has a Mean of {mean:g}, outside its range of {lower:g} to {upper:g}."
        raise _error(v, "mean", cause, "Give Lower and Upper bounds on either side of the Mean.")
    largest = math.sqrt((mean - lower) * (upper - mean))
    if sd >= largest:
        cause = f"has an SD of {sd:g}, but between these bounds it must be below {largest:.4g}."
        raise _error(v, "sd", cause, "Lower the SD, or widen the bounds.")
    total, share = (largest / sd) ** 2 - 1, (mean - lower) / (upper - lower)
    return stats.beta(share * total, (1 - share) * total, lower, upper - lower)


def _gamma(stats: Any, v: Variable) -> Any:
    mean, sd = _positive_moments(v)
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def _exponential(stats: Any, v: Variable) -> Any:
    """It starts at mean - SD, which is 0 when no SD is given."""
    mean, sd = _positive_moments(replace(v, sd=v.mean)) if v.sd is None else _moments(v)
    return stats.expon(mean - sd, sd)


def _gumbel(stats: Any, v: Variable) -> Any:
    mean, scale = _given(v, "mean"), _given(v, "sd") * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _gumbel_min(stats: Any, v: Variable) -> Any:
    mean, scale = _given(v, "mean"), _given(v, "sd") * math.sqrt(6) / math.pi
    return stats.gumbel_l(mean + np.euler_gamma * scale, scale)


def _weibull(stats: Any, v: Variable) -> Any:
    """The shape k solves 1 + COV^2 = Gamma(1 + 2/k) / Gamma(1 + 1/k)^2."""
    from scipy.optimize import brentq

    mean, sd = _positive_moments(v)
    if not 1e-5 < sd / mean < 100:
        raise _error(v, "sd", "has a COV outside 1e-5 to 100.", "Check the SD, or use another distribution.")
    wanted = math.log1p((sd / mean) ** 2)
    shape = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - wanted, 0.05, 1e6)
    return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))


@dataclass(frozen=True)
class Family:
    """`parent` builds the SciPy distribution; `closed_form` stands in for it when there are no bounds."""

    parent: Callable[[Any, Variable], Any] | None
    other_names: tuple[str, ...] = ()
    closed_form: Callable[[Variable], Marginal] | None = None
    bounded: bool = False  # Lower and Upper are its support, not a truncation


DISTRIBUTIONS = {
    "normal": Family(_normal, ("gaussian", "gauss", "norm", "n"), lambda v: Normal(*_moments(v))),
    "lognormal": Family(
        _lognormal, ("lognorm", "logn", "ln", "log gaussian"), lambda v: Lognormal(*_positive_moments(v))
    ),
    "uniform": Family(_uniform, ("rectangular", "unif", "u"), bounded=True),
    "triangular": Family(_triangular, ("triangle", "triang", "tri"), bounded=True),
    "beta": Family(_beta, bounded=True),
    "gamma": Family(_gamma),
    "exponential": Family(_exponential, ("exp", "expon", "shifted exponential")),
    "Gumbel": Family(
        _gumbel,
        ("gumbel max", "gumbel largest", "extreme value", "extreme value I", "extreme type I", "ev1", "evi"),
    ),
    "Gumbel min": Family(_gumbel_min, ("gumbel smallest", "gumbel minimum")),
    "Weibull": Family(_weibull),
    "constant": Family(None, ("deterministic", "fixed", "const")),
}
SPELLINGS = {name: family.other_names for name, family in DISTRIBUTIONS.items()}
