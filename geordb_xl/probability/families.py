"""The families of distributions on offer, and how each follows from the statistics that an engineer gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geordb_xl.core.names import canonical, suggestion
from geordb_xl.core.study import RandomField, Variable
from geordb_xl.probability import tabulated
from geordb_xl.probability.given import AGREEMENT, bounds, error, given
from geordb_xl.probability.marginals import Constant, Gumbel, Lognormal, Marginal, Normal

LEAST_COV = 1e-13  # A smaller scatter is lost in the rounding of the mean.


def distribution_name(variable: Variable | RandomField) -> str:
    """Our name for the variable's distribution, however it was spelt."""
    if name := canonical(variable.distribution, SPELLINGS):
        return name
    cure = f"{suggestion(variable.distribution, SPELLINGS)}Use one of: {', '.join(SPELLINGS)}."
    raise error(variable, "distribution", f"has an unknown distribution, '{variable.distribution}'.", cure)


def _moments(v: Variable) -> tuple[float, float]:
    return given(v, "mean"), given(v, "sd")


def _positive_moments(v: Variable) -> tuple[float, float]:
    """The mean and SD of the variable less its Shift."""
    mean, sd = _moments(v)
    if mean <= (v.shift or 0):
        always = f"above its Shift of {v.shift:g}" if v.shift else "positive"
        cause = f"is {v.distribution}, so always {always}, but its Mean is {mean:g}."
        raise error(v, "mean", cause, "Give the mean of the variable itself, or use another distribution.")
    return mean - (v.shift or 0), sd


def constant(v: Variable) -> Constant:
    lower, upper = bounds(v)
    if v.sd:
        raise error(v, "sd", "is constant, but has a spread.", "Clear SD and COV, or choose a distribution.")
    if not lower <= given(v, "mean") <= upper:
        raise error(v, "mean", "is constant, and lies outside its bounds.", "Correct or clear the bounds.")
    return Constant(given(v, "mean"))


def _agreeing(v: Variable, parent: Any) -> Any:
    """Return a distribution that its bounds or its Values determine, after checking any Mean or SD beside them."""
    _require_agreement(v, parent.mean(), parent.std())
    return parent


def _require_agreement(v: Variable, mean: float, sd: float) -> None:
    """A typed Mean or SD may be out by 2% of the SD (4 x AGREEMENT), which allows for rounding."""
    source = "Values" if v.values else "bounds"
    for field, typed, implied in (("mean", v.mean, mean), ("sd", v.sd, sd)):
        if typed is not None and abs(typed - implied) > 4 * AGREEMENT * sd:
            cause = f"has {source} that give a mean of {mean:.4g} and an SD of {sd:.4g}, not {typed:g}."
            raise error(v, field, cause, f"Clear Mean, SD and COV, or correct the {source}.")


def _normal(stats: Any, v: Variable) -> Any:
    return stats.norm(*_moments(v))


def _lognormal(stats: Any, v: Variable) -> Any:
    logarithm = Lognormal(*_positive_moments(v)).logarithm
    return stats.lognorm(logarithm.sd, v.shift or 0, scale=math.exp(logarithm.mean))


def _uniform(stats: Any, v: Variable) -> Any:
    if v.lower is None and v.upper is None and v.mean is not None:
        mean, sd = _moments(v)
        return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)
    return _agreeing(v, stats.uniform(given(v, "lower"), given(v, "upper") - given(v, "lower")))


def _log_uniform(stats: Any, v: Variable) -> Any:
    if given(v, "lower") <= 0:
        cause = f"is log-uniform, so always positive, but its Lower bound is {v.lower:g}."
        raise error(v, "lower", cause, "Give the bounds of the variable itself, not of its logarithm.")
    return _agreeing(v, stats.loguniform(v.lower, given(v, "upper")))


def _three_points(v: Variable, weight: int) -> tuple[float, float, float]:
    """The lower bound, the width of the range, and the position of the mode in it, from 0 to 1.

    The mean is (lower + weight x mode + upper) / (weight + 2), from which a mode that was not given follows.
    """
    lower, upper = given(v, "lower"), given(v, "upper")
    from_mean = v.mode is None and v.mean is not None
    mode = ((weight + 2) * given(v, "mean") - lower - upper) / weight if from_mean else given(v, "mode")
    if not lower <= mode <= upper:
        raise error(v, "mode", f"peaks at {mode:g}, outside its bounds.", "Give a Mode between the bounds.")
    return lower, upper - lower, (mode - lower) / (upper - lower)


def _triangular(stats: Any, v: Variable) -> Any:
    lower, width, peak = _three_points(v, 1)
    return _agreeing(v, stats.triang(peak, lower, width))


def _pert(stats: Any, v: Variable) -> Any:
    lower, width, peak = _three_points(v, 4)
    return _agreeing(v, stats.beta(1 + 4 * peak, 1 + 4 * (1 - peak), lower, width))


def _beta(stats: Any, v: Variable) -> Any:
    mean, sd = _moments(v)
    standard = v.lower is None and v.upper is None
    lower, upper = (0.0, 1.0) if standard else (given(v, "lower"), given(v, "upper"))
    if not lower < mean < upper:
        cause = f"has a Mean of {mean:g}, outside its range of {lower:g} to {upper:g}."
        raise error(v, "mean", cause, "Give Lower and Upper bounds on either side of the Mean.")
    largest = math.sqrt((mean - lower) * (upper - mean))
    if sd >= largest:
        cause = f"has an SD of {sd:g}, but between these bounds it must be below {largest:.4g}."
        raise error(v, "sd", cause, "Lower the SD, or widen the bounds.")
    total = (largest / sd) ** 2 - 1
    share = (mean - lower) / (upper - lower)
    return stats.beta(share * total, (1 - share) * total, lower, upper - lower)


def _gamma(stats: Any, v: Variable) -> Any:
    mean, sd = _positive_moments(v)
    return stats.gamma((mean / sd) ** 2, v.shift or 0, scale=sd**2 / mean)


def _exponential(stats: Any, v: Variable) -> Any:
    """A shifted exponential distribution that starts at mean - SD, or at 0 when no SD is given."""
    mean, sd = _positive_moments(replace(v, sd=v.mean)) if v.sd is None else _moments(v)
    return stats.expon(mean - sd, sd)


def _gumbel(stats: Any, v: Variable) -> Any:
    whole = Gumbel(*_moments(v))
    return stats.gumbel_r(loc=whole.location, scale=whole.scale)


def _gumbel_min(stats: Any, v: Variable) -> Any:
    mean = given(v, "mean")
    scale = given(v, "sd") * math.sqrt(6) / math.pi
    return stats.gumbel_l(mean + np.euler_gamma * scale, scale)


def _gev(stats: Any, v: Variable) -> Any:
    """SciPy's shape c has the opposite sign to ours."""
    mean, sd = _moments(v)
    shape = given(v, "shape")
    if not -1 <= shape < 0.5:
        cure = "Give from -1 to below 0.5, from where on it has no SD. Loads mostly have -0.2 to 0.2."
        raise error(v, "shape", f"cannot have a Shape of {shape:g}.", cure)
    standard = stats.genextreme(-shape)
    scale = sd / standard.std()
    return stats.genextreme(c=-shape, loc=mean - scale * standard.mean(), scale=scale)


def _table(stats: Any, v: Variable) -> Any:
    return _agreeing(v, tabulated.table(v))


def _discrete(v: Variable) -> Marginal:
    found = tabulated.discrete(v)
    _require_agreement(v, found.mean, found.sd)
    return found


def _weibull(stats: Any, v: Variable) -> Any:
    """The shape k solves 1 + COV^2 = Gamma(1 + 2/k) / Gamma(1 + 1/k)^2."""
    from scipy.optimize import brentq

    mean, sd = _positive_moments(v)
    # For COVs in this range, the shape lies well inside the bracket that brentq searches below.
    if not 1e-5 < sd / mean < 100:
        raise error(v, "sd", "has a COV outside 1e-5 to 100.", "Check the SD, or use another distribution.")
    wanted = math.log1p((sd / mean) ** 2)
    shape = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - wanted, 0.05, 1e6)
    return stats.weibull_min(shape, v.shift or 0, scale=mean / math.gamma(1 + 1 / shape))


@dataclass(frozen=True)
class Family:
    """A family of distributions.

    `parent` builds the untruncated SciPy distribution from `scipy.stats` and a variable, if the family has one.
    `closed_form` is used in its place if there is none, or when there are no bounds and no shift.
    """

    parent: Callable[[Any, Variable], Any] | None
    other_names: tuple[str, ...] = ()
    closed_form: Callable[[Variable], Marginal] | None = None
    bounded: bool = False  # If true, Lower and Upper define its support. Otherwise they truncate it.
    own_fields: tuple[str, ...] = ()  # These are the fields of a Variable that only some families take.


DISTRIBUTIONS = {
    "normal": Family(_normal, ("gaussian", "gauss", "norm", "n"), lambda v: Normal(*_moments(v))),
    "lognormal": Family(
        _lognormal,
        ("lognorm", "logn", "ln", "log gaussian"),
        lambda v: Lognormal(*_positive_moments(v)),
        own_fields=("shift",),
    ),
    "uniform": Family(_uniform, ("rectangular", "unif", "u"), bounded=True),
    "log-uniform": Family(_log_uniform, ("reciprocal",), bounded=True),
    "triangular": Family(_triangular, ("triangle", "triang", "tri"), bounded=True, own_fields=("mode",)),
    "PERT": Family(_pert, ("beta PERT", "three point"), bounded=True, own_fields=("mode",)),
    "beta": Family(_beta, bounded=True),
    "gamma": Family(_gamma, own_fields=("shift",)),
    "exponential": Family(_exponential, ("exp", "expon", "shifted exponential")),
    "Gumbel": Family(
        _gumbel,
        (
            *("gumbel max", "gumbel largest", "extreme value", "extreme value I", "extreme type I", "ev1", "evi"),
            *("type I", "type 1", "type I largest", "type I max", "extreme value type I", "EV type I"),
        ),
        lambda v: Gumbel(*_moments(v)),
    ),
    "Gumbel min": Family(_gumbel_min, ("gumbel smallest", "gumbel minimum", "type I smallest", "type I min")),
    "GEV": Family(_gev, ("generalised extreme value", "generalized extreme value"), own_fields=("shape",)),
    "Weibull": Family(_weibull, ("type III smallest",), own_fields=("shift",)),
    "discrete": Family(None, closed_form=_discrete, own_fields=("values", "probabilities")),
    "table": Family(_table, ("tabulated", "exceedance table"), own_fields=("values", "probabilities")),
    "constant": Family(None, ("deterministic", "fixed", "const"), constant),
}
SPELLINGS = {name: family.other_names for name, family in DISTRIBUTIONS.items()}
