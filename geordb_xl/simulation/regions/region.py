"""A failure region: its centre in standard normal space, and the points that it covers."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from geordb_xl.core.arrays import Flags, Floats

ROUGH = 0.02  # Distances in standard normal space that differ by less than this count as equal.
# A limit state may curve towards the origin, so a region also covers points that fall a little short of its tangent
# plane. They may fall short by _SLACK / beta, which raises their importance weight exp(_SLACK), or 12, times; and by at
# most this share of beta.
_SLACK, _SHORT_OF_PLANE = 2.5, 0.25
_SAME_REGION = 0.2  # Centres that lie closer together than this share of beta are those of the same region.


@dataclass(frozen=True)
class FailureRegion:
    """A region of one limit state. Its centre is a design point, or where FORM finds none, a mean of its failures."""

    u: Floats  # the centre
    event: int  # the number of its limit state: in a simulation SYSTEM, or 1 + a mode's position
    beta: float  # its distance from the origin
    found_by: Literal["gradient", "bisection", "mean"] = "gradient"
    across: float = 1.0  # the variance of its failures across the line from the origin

    @property
    def probability(self) -> float:
        """Phi(-beta), the first-order guess."""
        return math.erfc(self.beta / math.sqrt(2)) / 2

    def covers(self, u: Floats) -> Flags:
        """Which points lie beyond, or nearly beyond, its tangent plane. None does that is nearer than beta."""
        distance = math.sqrt(self.u @ self.u)
        plane = max(distance, self.beta, ROUGH)
        beyond = self.u @ u / (distance or 1) >= plane - min(_SLACK / plane, _SHORT_OF_PLANE * plane)
        return beyond & (np.linalg.norm(u, axis=0) > self.beta - ROUGH)


def same_region(first: Floats, second: Floats) -> bool:
    """Whether two centres are those of one region, as when two searches end at the same design point."""
    return bool(np.linalg.norm(first - second) < _SAME_REGION * max(float(np.linalg.norm(first)), 1))
