"""An instrument's curve of failure probability, its sensitivity index, and its alarm levels."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geordb_xl.analysis.monitoring.evidence import Point
from geordb_xl.analysis.monitoring.readings import Spread
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.study import Instrument

_HALVINGS = 10

Response = Callable[[float], Point]
"""The failure probability after any reading of one instrument."""


@dataclass(frozen=True)
class Sensitivity:
    """The reliability sensitivity index: the rise of ln Pf per unit of reading. Li et al. (2019), Eq. (13)."""

    rsi: float
    error: float  # its standard error
    span: tuple[float, float]  # the readings between which it is taken


@dataclass(frozen=True)
class Alarm:
    """A reading at which Pf crosses the target."""

    reading: float
    rising: bool  # whether the higher readings are those that miss the target
    cautious: float | None  # where the upper 95% limit crosses it; None if that is beyond the readings
    rough: bool  # whether few samples support it


@dataclass(frozen=True)
class Curve:
    instrument: Instrument
    spread: Spread
    readings: tuple[float, ...]
    points: tuple[Point, ...]
    silent: Point | None  # after no reading at all, if some samples give none
    sensitivity: Sensitivity | None
    alarms: tuple[Alarm, ...]

    @property
    def rsi_per_sd(self) -> float:
        """The rise of ln Pf per SD of the reading. Unlike the RSI, it does not depend on the unit."""
        sd = math.hypot(self.spread.scale, self.instrument.error_sd)
        return self.sensitivity.rsi * sd if self.sensitivity else math.nan


def trace_curve(
    instrument: Instrument,
    spread: Spread,
    readings: tuple[float, ...],
    response: Response,
    silent: Point | None,
    target: float | None,
) -> Curve:
    points = {reading: response(reading) for reading in sorted(set(readings))}
    known = {reading: point.estimate for reading, point in points.items() if point.estimate}
    alarms = _alarms(known, response, target) if target else ()
    return Curve(instrument, spread, readings, tuple(map(points.__getitem__, readings)), silent, _rsi(known), alarms)


def _rsi(known: dict[float, Estimate]) -> Sensitivity | None:
    """Between the outermost readings whose Pf is more than a bound."""
    readings = [reading for reading, estimate in known.items() if not estimate.bound]
    if len(readings) < 2:
        return None
    first, last, width = known[readings[0]], known[readings[-1]], readings[-1] - readings[0]
    rsi = (math.log(last.pf) - math.log(first.pf)) / width
    return Sensitivity(rsi, math.hypot(first.cov, last.cov) / width, (readings[0], readings[-1]))


def _alarms(known: dict[float, Estimate], response: Response, target: float) -> tuple[Alarm, ...]:
    def meets(estimate: Estimate | None) -> bool:
        return estimate is not None and (estimate.interval[1] if estimate.bound else estimate.pf) < target

    def surely_meets(estimate: Estimate | None) -> bool:
        return estimate is not None and estimate.interval[1] < target

    # A bound above the target says nothing of the side on which its reading lies.
    readings = [reading for reading, estimate in known.items() if meets(estimate) or not estimate.bound]
    alarms = []
    for at, (left, right) in enumerate(itertools.pairwise(readings)):
        if (rising := meets(known[left])) == meets(known[right]):
            continue
        safe_side, unsafe = (readings[at::-1], right) if rising else (readings[at + 1 :], left)
        level = _crossing(lambda z: meets(response(z).estimate), safe_side[0], unsafe)
        stretch = itertools.takewhile(lambda z: meets(known[z]), safe_side)
        sure = next((reading for reading in stretch if surely_meets(known[reading])), None)
        cautious = None if sure is None else _crossing(lambda z: surely_meets(response(z).estimate), sure, level)
        point = response(level)
        alarms.append(Alarm(level, rising, cautious, point.rough or not point.resolved))
    return tuple(alarms)


def _crossing(holds: Callable[[float], bool], good: float, bad: float) -> float:
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


def one_unit(curves: Sequence[Curve]) -> bool:
    return len({curve.instrument.unit for curve in curves} - {""}) <= 1


def ranking(curves: Sequence[Curve]) -> list[Curve]:
    """The instruments that have an RSI, by its size. Indices in different units are compared per SD."""
    same = one_unit(curves)
    sizes = [(abs(c.sensitivity.rsi if same else c.rsi_per_sd), c) for c in curves if c.sensitivity]
    return [curve for _, curve in sorted(sizes, key=lambda pair: -pair[0])]
