"""The search for `form` and `explain`: exact design points, from a few fixed probes.

After FORM from the origin, single evaluations probe for failures that its design point does not cover, and the search
follows those. Where a margin has no gradient to follow, bisection along rays takes its place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.simulation.regions.form import DesignPoints, LimitState, find_design_points
from geordb_xl.simulation.regions.region import ROUGH, FailureRegion
from geordb_xl.simulation.regions.search import Search, follow_points, regions_at

_TOLERANCE = 5e-4  # In standard normal space. It gives design values to four figures.
# A response with few digits shows its slope only over a long step. The error in beta is near the tolerance's square.
_ROUNDED_STEPS, _ROUNDED_TOLERANCE = (0.5, -0.5), 0.1
# A probe whose SD is beta crosses any plane at that distance one time in six, in any dimension. Narrower probes keep
# to sensible values, and wider ones reach a little beyond the first design point.
_PROBE_SDS = (0.5, 1.5)  # in betas
_PROBE_PAIRS = (14, 24)  # Probes come in opposite pairs: two pairs for each dimension, kept within these limits.
_USUAL_BETA = 4.0  # Probes are scaled to the first design point's beta, or to this where there is none.
# A search may step over a band of failure, so the line to its design point is probed at these fractions.
_ON_THE_WAY = (0.25, 0.5, 0.75)
_ENCLOSED = 0.75  # If this share of the probes lie beyond, the limit state closes around the origin.
_MOST_RUNS = 6  # FORM runs from at most so many of a set of probes. More would cost evaluations, and miss fewer points.
_MOST_PASSES = 3  # Each pass adds at most one design point by bisection to a search.
# A point that is not covered is worth bisection if it is at most so many SDs further out than the design point.
_NEAR = 0.5
_OVERREACH = 1.3  # Bisection looks for the limit state up to this multiple of a point's distance.
_BISECTIONS = 18  # They find the limit state to 2e-5 at a beta of 4.


@dataclass(frozen=True, kw_only=True)
class ProbedSearch(Search):
    """A search, and what its probes have shown."""

    is_rounded: bool = False  # whether the margins may have few digits, as an external solver's often do
    enclosed: bool = False  # whether the limit state is so curved that most probes lie beyond it
    stuck: bool = False  # whether FORM from some probe did not converge

    @property
    def distance(self) -> float:
        return self.regions[0].beta if self.regions else np.inf

    @property
    def nearest_beyond(self) -> float:
        return float(np.linalg.norm(self.waiting[:, 0])) if self.waiting.size else np.inf

    def design_points(self) -> list[FailureRegion]:
        """The design points, the nearest first. There are none if a point beyond is known to lie nearer."""
        return [] if self.nearest_beyond < self.distance - ROUGH else list(self.regions)


def search_from_origin(
    limit_state: LimitState, dimension: int, count: int, *, is_rounded: bool = False
) -> list[ProbedSearch]:
    """Run FORM once from the origin for each of `count` limit states."""
    found = _form(limit_state, np.zeros((dimension, count)), is_rounded)
    return [
        ProbedSearch(event=at, origin_fails=fails, waiting=found.u[:, :0], is_rounded=is_rounded).adding(end)
        for at, (fails, end) in enumerate(
            zip(np.signbit(found.beta).tolist(), regions_at(found, range(count)), strict=True)
        )
    ]


def _form(limit_state: LimitState, starts: Floats, is_rounded: bool) -> DesignPoints:
    if is_rounded:
        return find_design_points(limit_state, starts, tolerance=_ROUNDED_TOLERANCE, increments=_ROUNDED_STEPS)
    return find_design_points(limit_state, starts, tolerance=_TOLERANCE)


def search_further(limit_state: LimitState, searches: Sequence[ProbedSearch], axes: int) -> list[ProbedSearch]:
    """The searches, after they have followed probes and the points that were waiting.

    The first `axes` coordinates are also probed one at a time, since a failed evaluation is mostly due to one input.
    A search that gains a design point by bisection gets another pass, since its probes were placed without that.
    """
    latest = {search.event: search for search in searches}
    for _ in range(_MOST_PASSES):
        if not searches or not len(searches[0].waiting):
            break
        searches = _probed(limit_state, searches, axes)
        latest |= {search.event: search for search in searches}
        bisected = _bisected(limit_state, list(filter(_worth_bisecting, searches)))
        searches = [search for search in bisected if search.regions is not latest[search.event].regions]
        latest |= {search.event: search for search in bisected}
    return list(latest.values())


def _probed(limit_state: LimitState, searches: Sequence[ProbedSearch], axes: int) -> list[ProbedSearch]:
    """Follow probes in all directions, and then probes on the way to the nearest design point."""
    directions = _directions(len(searches[0].waiting))
    searches, beyond = _seeing(limit_state, searches, [_probes(search, directions, axes) for search in searches])
    enclosed = (beyond[:, : len(directions)].mean(axis=1) > _ENCLOSED).tolist()
    searches = [replace(search, enclosed=flag, stuck=False) for search, flag in zip(searches, enclosed, strict=True)]
    latest = {search.event: search for search in _followed(limit_state, searches)}
    if reached := [search for search in latest.values() if search.regions]:
        reached, beyond = _seeing(limit_state, reached, [np.outer(_ON_THE_WAY, one.regions[0].u) for one in reached])
        jumped = [reached[at] for at in np.flatnonzero(beyond.any(axis=1))]
        latest |= {search.event: search for search in _followed(limit_state, jumped)}
    return list(latest.values())


def _directions(dimension: int) -> Floats:
    """Random probes (probes, dimension) for a beta of 1. The seed is fixed, so that FORM can be repeated exactly."""
    pairs = int(np.clip(2 * dimension, *_PROBE_PAIRS))
    directions = np.random.default_rng(0).standard_normal((pairs, dimension))
    lengths = np.sqrt(dimension) * np.geomspace(*_PROBE_SDS, pairs)
    directions *= (lengths / np.linalg.norm(directions, axis=1))[:, None]
    return np.vstack([directions, -directions])


def _probes(search: ProbedSearch, directions: Floats, axes: int) -> Floats:
    """A search's probes, as (probes, dimension): the random ones, and one along each of the first axes either way."""
    beta = search.distance if search.regions else _USUAL_BETA
    one_at_a_time = (beta + _NEAR / 2) * np.eye(axes, directions.shape[1])
    return np.vstack([beta * directions, one_at_a_time, -one_at_a_time])


def _seeing(
    limit_state: LimitState, searches: Sequence[ProbedSearch], probes: Sequence[Floats]
) -> tuple[list[ProbedSearch], Flags]:
    """Show each search those of its probes (probes, dimension) that lie beyond. Also says which do."""
    owners = np.repeat(np.arange(len(searches)), len(probes[0]))
    beyond = _is_beyond(limit_state, searches, np.vstack(probes).T, owners).reshape(len(searches), -1)
    return [search.seeing(own[flags].T) for search, own, flags in zip(searches, probes, beyond, strict=True)], beyond


def _is_beyond(limit_state: LimitState, searches: Sequence[ProbedSearch], u: Floats, owners: Integers) -> Flags:
    """`owners` gives the position in `searches` for each column of `u`."""
    events, origin_fails = np.array([(search.event, search.origin_fails) for search in searches]).T
    return (np.atleast_2d(limit_state(u, events[owners])).max(axis=0) < 0) != origin_fails[owners]


def _followed(limit_state: LimitState, searches: Sequence[ProbedSearch]) -> list[ProbedSearch]:
    """Follow the waiting points along gradients. Those that no design point covers in the end are waiting still."""

    def form(events: Sequence[int], starts: Floats) -> list[FailureRegion | None]:
        found = _form(lambda u, at: limit_state(u, np.array(events)[at]), starts, searches[0].is_rounded)
        return regions_at(found, events)

    def give_up(search: ProbedSearch, end: FailureRegion | None) -> ProbedSearch:
        return replace(search, waiting=search.waiting[:, :0], stuck=search.stuck or end is None)

    return [
        replace(after, waiting=before.waiting[:, after.uncovered(before.waiting)])
        for before, after in zip(searches, follow_points(searches, form, give_up, _MOST_RUNS), strict=True)
    ]


def _worth_bisecting(search: ProbedSearch) -> bool:
    if any(region.found_by == "bisection" for region in search.regions):  # No gradient can cover what is left.
        return bool(search.waiting.size)
    # A probe meets a plane at a slant, the more so in many dimensions. So where no gradient leads back from the probe,
    # its own distance overstates that of the plane, by up to about this factor.
    slant = max(np.sqrt(len(search.waiting)) - 0.75, 1) if search.stuck else 1
    return search.nearest_beyond < (search.distance + _NEAR) * slant


def _bisected(limit_state: LimitState, searches: Sequence[ProbedSearch]) -> list[ProbedSearch]:
    """Run FORM on a substitute margin: the distance from a point to the limit state along its ray from the origin.

    Bisection finds that distance from the sign of the true margin alone.
    """
    if not searches:
        return []

    def left(u: Floats, owners: Integers) -> Floats:
        inner = np.zeros(len(owners))
        outer = np.full(len(owners), _OVERREACH)
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            beyond = _is_beyond(limit_state, searches, u * middle, owners)
            inner = np.where(beyond, inner, middle)
            outer = np.where(beyond, middle, outer)
        return np.where(outer < _OVERREACH, (outer - 1) * np.linalg.norm(u, axis=0), np.inf)

    def onto_limit_state(u: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return u * (1 + left(u, np.arange(len(searches))) / np.linalg.norm(u, axis=0))

    starts = onto_limit_state(np.column_stack([search.waiting[:, 0] for search in searches]))
    # A wide difference is not misled by a response that is rounded. The steps are few, since each is costly.
    found = find_design_points(left, np.nan_to_num(starts), most_steps=15, tolerance=ROUGH, increments=[0.1])
    bisected = []
    for search, u, converged in zip(searches, onto_limit_state(found.u).T, found.converged, strict=True):
        if np.isfinite(u).all():
            region = FailureRegion(u, search.event, float(np.linalg.norm(u)), "bisection")
            bisected.append(search.adding(region) if converged else search.seeing(u[:, None]))
    return bisected
