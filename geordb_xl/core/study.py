"""The Study: what is uncertain, what can be chosen, and what counts as failure. Frozen, plain data."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from operator import ge, gt, le, lt
from statistics import NormalDist
from typing import Any

from geordb_xl.core.errors import Fault, InputError
from geordb_xl.core.findings import CODES, Finding, finding_of
from geordb_xl.core.methods import DIRECT
from geordb_xl.core.names import name_key
from geordb_xl.core.round_numbers import round_numbers

ENGINES = ("auto", "compiled", "excel")
ERROR_POLICIES = ("fail", "safe", "stop")
_COMPARISONS = {"<": lt, "<=": le, ">": gt, ">=": ge}

CLASS_BETAS: dict[str, dict[float, float]] = {
    "CC1": {50: 3.3, 1: 4.2},
    "CC2": {50: 3.8, 1: 4.7},
    "CC3": {50: 4.3, 1: 5.2},
}
"""The target beta of each consequence class, by reference period in years (EN 1990, table B2, at second hand)."""

NEGLIGIBLE = 0.01
"""A probability below this share of the target, or of the system's Pf, cannot change a verdict."""

DesignValue = float | str
"""One value of a design parameter: a number, or a name such as that of a steel section."""

_CRITERION = re.compile(r"\s*(<=|>=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
# This matches `= NG` or `<> "OK"`. A text without quotes must start with a letter, so that `= 1` is not one.
_TEXT_CRITERION = re.compile(r'\s*(=|<>)\s*(?:"([^"]*)"|([^\W\d_].*?))\s*')


@dataclass(frozen=True)
class Row:
    """A part of a study that may have been typed on a sheet.

    `origin` maps the name of each field to the cell it was read from, so that a fault can name the cell.
    """

    origin: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        _freeze_sequences(self)

    def fault(self, field_name: str, cause: str, cure: str) -> Fault:
        """A fault in one field, placed at its cell, or at the row's first cell if the field has none."""
        return Fault(self.origin.get(field_name, next(iter(self.origin.values()), "")), cause, cure)

    def finding(self, code: str, field_name: str, cause: str, cure: str) -> Finding:
        """A finding on one field, placed as a fault would be. A row that was not read from a sheet gives its name."""
        return finding_of(code, self.fault(field_name, cause, cure), getattr(self, "name", ""))


def _freeze_sequences(data: "Row | Study") -> None:
    """Accept lists and arrays wherever a tuple is kept."""
    for spec in fields(data):
        value = getattr(data, spec.name)
        if isinstance(value, list | range) or getattr(value, "shape", ()) != ():
            items = value.tolist() if hasattr(value, "tolist") else value
            object.__setattr__(data, spec.name, tuple(items))


@dataclass(frozen=True)
class Variable(Row):
    """A random variable.

    Parameters
    ----------
    name : What correlations and results call it.
    distribution : A name that the sheet takes, such as `normal`, `lognormal`, `Gumbel`, `beta` or `constant`.
    mean, sd, cov : Those of the variable itself, before any truncation. Give `sd` or `cov`.
    lower, upper : The range of a uniform, triangular, PERT or beta distribution. They truncate the others.
    mode : The peak of a triangular or PERT distribution.
    unit : Shown with its values.
    tests : Test results. The distribution is then the one that they predict.
    variance_reduction : The factor on the variance for spatial averaging.
    averaging_length, scale_of_fluctuation : Together, another way to give that factor.
    characteristic, fractile : A characteristic value, and the probability of a lower one.
    property : The soil property or model factor, so that its COV can be compared with typical ones.
    period : The row describes the largest value in so many years. That in the study's reference period is sampled.
    test_count : `mean`, and `sd` or `cov`, are those of so many tests.
    depths, boreholes : Where each of the `tests` was taken.
    at_depth : A line is fitted to the tests, and the variable is the property at this depth.
    shift : Where a lognormal, gamma or Weibull distribution starts. `mean` is still that of the variable itself.
    shape : That of a GEV distribution. It is positive for a heavy upper tail.
    values, probabilities : For `discrete`, each value's probability. For `table`, that of exceeding it.

    Examples
    --------
    >>> phi = gx.Variable("phi", "lognormal", mean=32, cov=0.08, unit="deg")
    >>> gx.Variable("su", "lognormal", tests=[28, 35, 24, 31]).tests
    (28, 35, 24, 31)
    """

    name: str
    distribution: str = "normal"
    _: KW_ONLY
    mean: float | None = None
    sd: float | None = None
    cov: float | None = None
    lower: float | None = None
    upper: float | None = None
    mode: float | None = None
    unit: str = ""
    tests: tuple[float, ...] = ()
    variance_reduction: float | None = None
    averaging_length: float | None = None
    scale_of_fluctuation: float | None = None
    characteristic: float | None = None
    fractile: float | None = None
    property: str = ""
    period: float | None = None
    test_count: int | None = None
    depths: tuple[float, ...] = ()
    boreholes: tuple[str | float, ...] = ()
    at_depth: float | None = None
    shift: float | None = None
    shape: float | None = None
    values: tuple[float, ...] = ()
    probabilities: tuple[float, ...] = ()


@dataclass(frozen=True)
class Correlation(Row):
    """The correlation between two variables, or between two fields on the same cells.

    Parameters
    ----------
    first, second : Their names.
    value : Between -1 and 1. It is Pearson's coefficient, of the physical values.
    rank : If true, `value` is Spearman's coefficient, of their ranks.

    Examples
    --------
    >>> gx.Correlation("c", "phi", -0.3)
    Correlation(first='c', second='phi', value=-0.3, rank=False)
    """

    first: str
    second: str
    value: float
    _: KW_ONLY
    rank: bool = False


@dataclass(frozen=True)
class Observation:
    """A value of a random field, found at a point.

    Parameters
    ----------
    x, y : The point. For a one-dimensional field, give 0 for the coordinate that it lacks.
    value : What the test gave.
    error_sd, error_cov : The test's error, as one or the other. With neither, the value is exact.

    Examples
    --------
    >>> found = gx.Observation(5.5, -1.25, 22.7, error_cov=0.1)
    >>> su = gx.RandomField("su", mean=30, cov=0.3, x=[5, 6], length_x=4, observations=[found])
    """

    x: float
    y: float
    value: float
    _: KW_ONLY
    error_sd: float | None = None
    error_cov: float | None = None


@dataclass(frozen=True)
class RandomField(Row):
    """A property that varies from cell to cell, with nearby cells alike.

    Parameters
    ----------
    name : What results call it.
    distribution : `normal` or `lognormal`.
    mean : One number, or one for each cell.
    sd, cov : The scatter at a point, as one or the other.
    x, y : The centres of the cells. A one-dimensional field leaves one of the two empty.
    length_x, length_y : The correlation lengths. They are not scales of fluctuation (docs/guides/random-fields.md).
    model : The correlation function, `squared exponential` or `exponential`.
    observations : Values that have been found, on which the field is conditioned.
    unit : Shown with its values.

    Examples
    --------
    >>> gx.RandomField("su", mean=30, cov=0.3, y=[-0.5, -1.5, -2.5], length_y=2).size
    3
    """

    name: str
    distribution: str = "lognormal"
    _: KW_ONLY
    mean: float | tuple[float, ...] | None = None
    sd: float | None = None
    cov: float | None = None
    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    length_x: float | None = None
    length_y: float | None = None
    model: str = "squared exponential"
    observations: tuple[Observation, ...] = ()
    unit: str = ""

    @property
    def size(self) -> int:
        """The number of cells."""
        return max(len(self.x), len(self.y))


@dataclass(frozen=True)
class DesignParameter(Row):
    """A dimension that the engineer chooses. The designs are all combinations of the parameters' values.

    Parameters
    ----------
    name : What results call it.
    values : The numbers, or the texts, to try.
    unit : Shown with its values.
    lower, upper : In place of `values`, the range of a continuous parameter, which only `size` takes.

    Examples
    --------
    >>> gx.DesignParameter("section", ["HP12x53", "HP14x73"]).values
    ('HP12x53', 'HP14x73')

    The values of a continuous parameter are the numbers of three digits in its range.

    >>> gx.DesignParameter("width", lower=1, upper=5, unit="m").values[:3]
    (1.0, 1.01, 1.02)
    """

    name: str
    values: tuple[DesignValue, ...] = ()
    _: KW_ONLY
    unit: str = ""
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.values:
            object.__setattr__(self, "values", self.values_in_range)

    @property
    def is_continuous(self) -> bool:
        return self.lower is not None or self.upper is not None

    @property
    def values_in_range(self) -> tuple[float, ...]:
        """The values that `lower` and `upper` stand for. There are none unless those make a range."""
        if self.lower is None or self.upper is None or not -math.inf < self.lower <= self.upper < math.inf:
            return ()
        return round_numbers(self.lower, self.upper)

    @cached_property
    def has_names(self) -> bool:
        """Whether any of its values is a text."""
        return any(isinstance(value, str) for value in self.values)


@dataclass(frozen=True)
class FailureMode(Row):
    """A response, and the criterion by which it fails.

    Parameters
    ----------
    name : What results call it.
    fails_when : Such as `< 1` or `>= 25`. For a text or a logical value, such as `<> OK`, `= NG` or `= FALSE`.
    component : Rows with one `name` and different labels here form one mode, which fails when all of them do.
    size : For a response of several cells, their number. It stands for the modes `name[1]` to `name[size]`.
    unit : Shown with its values.
    on_error : The setting of that name, for this mode alone.
    safe_text : Texts that mean safe and are no failed calculation, such as `n/a; too dense`, or a list of them.

    Examples
    --------
    >>> gx.FailureMode("settlement", "> 25", unit="mm").criterion
    ('>', 25.0)
    """

    name: str
    fails_when: str = "< 0"
    _: KW_ONLY
    component: str = ""
    size: int | None = None
    unit: str = ""
    on_error: str | None = None
    safe_text: str | Sequence[str] = ""

    @property
    def safe_texts(self) -> tuple[str, ...]:
        texts = self.safe_text.split(";") if isinstance(self.safe_text, str) else self.safe_text or ()
        return tuple(text.strip() for text in texts if text.strip())

    def fails(self, response: Any) -> Any:
        """Whether a number, or each of an array of numbers, meets the criterion for failure. NaN does not."""
        comparison, limit = self.criterion
        return _COMPARISONS[comparison](response, limit)

    @cached_property
    def compared_with(self) -> str | bool | None:
        """The text or logical value in a criterion such as `<> OK` or `= FALSE`. None if the limit is a number."""
        if not (match := _TEXT_CRITERION.fullmatch(self.fails_when)):
            return None
        quoted, bare = match[2], match[3]
        if bare is None:
            return quoted
        return {"TRUE": True, "FALSE": False}.get(bare.upper(), bare)

    @cached_property
    def criterion(self) -> tuple[str, float]:
        """The comparison and the limit, such as `("<", 1.0)`.

        A Model gives TRUE, or a text that equals `compared_with`, as 1, and otherwise 0. So the limit is then 0.5.
        """
        if self.compared_with is not None:
            fails_if_equal = self.fails_when.lstrip().startswith("=")
            one_means_equal = self.compared_with is not False
            return (">" if fails_if_equal == one_means_equal else "<"), 0.5
        match = _CRITERION.fullmatch(self.fails_when)
        if not match or not math.isfinite(float(match[2])):
            cause = f"'{self.fails_when}' does not say when '{self.name}' fails."
            cure = "Write it as < 1, <= 0, > 25 or >= 25; or for a cell that holds a word, as <> OK or = FALSE."
            raise InputError(self.fault("fails_when", cause, cure))
        return match[1], float(match[2])


@dataclass(frozen=True)
class Output(Row):
    """Another response to summarise, which has no part in failure.

    Parameters
    ----------
    name : What results call it.
    size : For a response of several cells, their number.
    unit : Shown with its values.

    Examples
    --------
    >>> gx.Output("settlement", unit="mm")
    Output(name='settlement', size=None, unit='mm')
    """

    name: str
    _: KW_ONLY
    size: int | None = None
    unit: str = ""


@dataclass(frozen=True)
class Instrument(Row):
    """A monitored response: reading = the model's prediction + a normal error.

    Parameters
    ----------
    name : What readings and results call it.
    error_mean, error_sd : Those of the reading less the prediction.
    values : The readings for which Pf is wanted. With none, they are spread over those that are likely.
    unit : Shown with its readings.

    Examples
    --------
    >>> gx.Instrument("head", error_sd=0.1, values=[3.0, 3.5, 4.0], unit="m").values
    (3.0, 3.5, 4.0)
    """

    name: str
    _: KW_ONLY
    error_mean: float = 0.0
    error_sd: float = 0.0
    values: tuple[float, ...] = ()
    unit: str = ""


@dataclass(frozen=True)
class Accepted(Row):
    """A finding that the engineer has answered. It is then no longer open, and stands in the report with its reason.

    Parameters
    ----------
    code : The finding's code, from docs/reference/findings.md.
    where : A cell, a range, or the name of a row or a design. Without it, every finding of that code is accepted.
    reason : Why the result can be relied on all the same. It is required.

    Examples
    --------
    >>> study = gx.Study(
    ...     variables=[gx.Variable("su", tests=[52, 61, 47])],
    ...     modes=[gx.FailureMode("slip", "< 20")],
    ...     accepted=[gx.Accepted("few-tests", where="su", reason="No more can be taken.")],
    ... )
    >>> gx.check(study, model=lambda su: su).findings[0].accepted
    'No more can be taken.'
    """

    code: str
    _: KW_ONLY
    where: str = ""
    reason: str = ""

    @property
    def listed_code(self) -> str | None:
        """The code as the list spells it, so that `Model factor` is `model-factor`. None if it is not listed."""
        return next((code for code in CODES if name_key(code) == name_key(self.code)), None)


@dataclass(frozen=True, kw_only=True)
class Settings(Row):
    """How to simulate, and the target. None leaves the choice to the method.

    Parameters
    ----------
    method : `auto`, `mcs`, `expanded`, `ss`, `gss` or `surrogate`.
    engine : What calculates a workbook: `auto`, `compiled` or `excel`.
    samples : For each design, in mcs and expanded.
    samples_per_level, p0 : In ss and gss, the samples of each level, and its probability given the one before.
    seed : The same seed repeats a run.
    target_pf : The largest acceptable probability that a design fails.
    smallest_pf : Smaller probabilities need not be resolved.
    on_error : A response that is no number counts as `fail` or `safe`, or makes the run `stop`.
    precision, budget : The COV that auto aims at, and the most evaluations that it may spend.
    consequence_class : Another way to give the target: CC1 to CC3.
    reference_period : The years for which Pf is found. With a consequence class it is 1 or 50.

    Examples
    --------
    >>> f'{gx.Settings(method="auto", consequence_class="CC2").target:.1e}'
    '7.2e-05'
    """

    method: str = DIRECT
    engine: str = "auto"
    samples: int | None = None
    samples_per_level: int | None = None
    p0: float = 0.1
    seed: int | None = None
    target_pf: float | None = None
    smallest_pf: float | None = None
    on_error: str = "fail"
    precision: float | None = None
    budget: int | None = None
    consequence_class: str | None = None
    reference_period: float = 50

    @property
    def class_beta(self) -> float | None:
        """The target beta of the consequence class, if there is one."""
        return CLASS_BETAS.get(self.consequence_class or "", {}).get(self.reference_period)

    @property
    def target(self) -> float | None:
        """The target Pf, however it was given."""
        if self.target_pf or self.class_beta is None:
            return self.target_pf or None
        return NormalDist().cdf(-self.class_beta)

    @property
    def smallest(self) -> float | None:
        """The smallest Pf to resolve: as given, or a share of the target. None leaves it to each system's Pf."""
        return self.smallest_pf or (self.target * NEGLIGIBLE if self.target else None)


Input = Variable | RandomField | DesignParameter
Response = FailureMode | Output | Instrument


def is_constant(row: Input) -> bool:
    """Whether the row is a variable whose distribution is `constant`, as those that `attach` lists are at first."""
    return isinstance(row, Variable) and row.distribution == "constant"


def size_of(row: Input | Response) -> int | None:
    """The number of cells that a row stands for, or None if it is a single value."""
    return row.size if isinstance(row, RandomField | FailureMode | Output) else None


def element_names(name: str, size: int | None) -> list[str]:
    """`name`, or `name[1]` to `name[size]`."""
    return [name] if size is None else [f"{name}[{number}]" for number in range(1, size + 1)]


def spans(rows: Sequence[Input | Response]) -> list[slice]:
    """The slice that each row takes up along an array axis that has one entry for every cell of every row."""
    stops = list(itertools.accumulate(size_of(row) or 1 for row in rows))
    return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]


def value_label(value: DesignValue) -> str:
    """A design parameter's value as the user would type it."""
    return value if isinstance(value, str) else f"{value:.10g}"


def design_label(design: Mapping[str, DesignValue]) -> str:
    """A design as it is shown to the user, such as `a = 0.4, section = HP12x53`."""
    return ", ".join(f"{name} = {value_label(value)}" for name, value in design.items())


@dataclass(frozen=True, kw_only=True)
class Study:
    """Everything that the Uncertainty sheet says, apart from its links to the model.

    Parameters
    ----------
    variables, correlations, fields : What is uncertain.
    parameters : What can be chosen.
    modes, outputs, instruments : The responses. A design fails when any of the modes does.
    settings : How to simulate, and the target.
    accepted : The findings that the engineer has answered.
    shortlist : If given, only these combinations of the parameters' values are designs. `size` fills it in.

    Examples
    --------
    The model takes the variables, fields and parameters in that order. Here beta is 50 / 25.

    >>> study = gx.Study(
    ...     variables=[gx.Variable("strength", mean=150, sd=20), gx.Variable("load", mean=100, sd=15)],
    ...     modes=[gx.FailureMode("bearing", "< 0")],
    ... )
    >>> result = gx.run(study, model=lambda strength, load: strength - load, seed=1)
    >>> round(result.design().system.beta, 1)
    2.0
    """

    variables: tuple[Variable, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    fields: tuple[RandomField, ...] = ()
    parameters: tuple[DesignParameter, ...] = ()
    modes: tuple[FailureMode, ...] = ()
    outputs: tuple[Output, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    settings: Settings = Settings()
    accepted: tuple[Accepted, ...] = ()
    shortlist: tuple[tuple[DesignValue, ...], ...] = ()

    def __post_init__(self) -> None:
        _freeze_sequences(self)

    @property
    def uncertain(self) -> tuple[Variable | RandomField, ...]:
        """The inputs that are sampled."""
        return self.variables + self.fields

    @property
    def inputs(self) -> tuple[Input, ...]:
        """The Model's arguments, in order."""
        return self.variables + self.fields + self.parameters

    @property
    def responses(self) -> tuple[Response, ...]:
        """The Model's results, in order."""
        return self.modes + self.outputs + self.instruments

    @property
    def combination_count(self) -> int:
        """The number of combinations of the parameters' values: 1 if there are no design parameters."""
        return math.prod(len(parameter.values) for parameter in self.parameters)

    @property
    def design_count(self) -> int:
        """The number of designs."""
        return len(self.shortlist) or self.combination_count

    @cached_property
    def designs(self) -> tuple[dict[str, DesignValue], ...]:
        """The shortlist, or else every combination of the parameters' values, the last parameter varying fastest."""
        names = [parameter.name for parameter in self.parameters]
        combinations = self.shortlist or itertools.product(*(parameter.values for parameter in self.parameters))
        return tuple(dict(zip(names, values, strict=True)) for values in combinations)

    def on_error(self, response: Response) -> str:
        """What a failed calculation of this response leads to: `fail`, `safe` or `stop`."""
        own = response.on_error if isinstance(response, FailureMode) else None
        return own or self.settings.on_error

    @cached_property
    def mode_groups(self) -> dict[str, list[int]]:
        """For each name in `modes`, the positions of its components."""
        groups: dict[str, list[int]] = {}
        for position, mode in enumerate(self.modes):
            groups.setdefault(mode.name, []).append(position)
        return groups

    @cached_property
    def mode_spans(self) -> dict[str, slice]:
        """For each name in `modes`, where it lies in `mode_names`."""
        sizes = [max(self.modes[at].size or 1 for at in positions) for positions in self.mode_groups.values()]
        stops = itertools.accumulate(sizes)
        return {name: slice(stop - size, stop) for name, size, stop in zip(self.mode_groups, sizes, stops, strict=True)}

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        """One name for each mode: its components share one, and a range of n cells has `name[1]` to `name[n]`."""
        names = []
        for name, positions in self.mode_groups.items():
            size = max(self.modes[position].size or 0 for position in positions)
            names += element_names(name, size or None)
        return tuple(names)
