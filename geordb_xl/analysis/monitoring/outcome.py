"""What either method finds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geordb_xl.analysis.monitoring.curves import Curve
from geordb_xl.analysis.monitoring.evidence import Point
from geordb_xl.analysis.monitoring.readings import Observed, observed_label
from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import refusal
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.study import Study


@dataclass(frozen=True)
class Update:
    """The state of knowledge after the observed readings."""

    observed: tuple[Observed, ...]
    point: Point
    means: Floats  # (variables,)
    sds: Floats  # (variables,)


@dataclass(frozen=True)
class Monitoring:
    prior: Estimate
    curves: tuple[Curve, ...]
    update: Update | None
    samples: int  # in all for bus, and per level for shortcut
    evaluations: int = 0
    errors: int = 0
    warnings: tuple[str, ...] = ()


class Moments:
    """The weighted mean and SD of each variable, a batch at a time."""

    def __init__(self) -> None:
        self._origin: Floats | None = None  # a sample: sums about it keep their digits when the SD is small
        self._weight = 0.0
        self._sums: Floats | float = 0.0
        self._squares: Floats | float = 0.0

    def add(self, values: Floats, weights: Floats) -> None:
        if self._origin is None:
            self._origin = values[:, 0].copy()
        offsets = values - self._origin[:, None]
        self._weight += float(weights.sum())
        self._sums += offsets @ weights
        self._squares += np.square(offsets) @ weights

    def result(self) -> tuple[Floats, Floats]:
        assert self._origin is not None
        shift = self._sums / self._weight
        return self._origin + shift, np.sqrt(np.maximum(self._squares / self._weight - np.square(shift), 0))


def updated(study: Study, observed: Sequence[Observed], point: Point, moments: Moments, advice: str) -> Update:
    """Raises InputError if the samples do not reach the readings. `advice` ends its cure."""
    if point.estimate is None:
        cause = f"Hardly any sample comes near {observed_label(study, observed)}, so Pf cannot be updated."
        cure = (
            "Check the value, its unit and the Error SD. If they are right, the model or its statistics may not "
            f"describe the site: do not take that to mean it is safe. {advice}"
        )
        raise refusal("--observed", cause, cure.strip())
    return Update(tuple(observed), point, *moments.result())
