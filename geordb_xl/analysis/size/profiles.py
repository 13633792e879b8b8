"""Pf along each parameter through one design, with the other parameters held."""

from collections.abc import Iterator, Sequence

import numpy as np

from geordb_xl.analysis.size.guides import Guide, ImportanceSamples, system_margins
from geordb_xl.analysis.size.space import Position, Space, moved
from geordb_xl.analysis.size.trials import Trial
from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import Estimate, beta_of
from geordb_xl.core.sizing import Profile
from geordb_xl.simulation.evaluator import Evaluator

_ACROSS = 7  # So many points span the parameter's whole range.
# These lie beside the design, as shares of that range, or of twice the design's own value if that is less.
_NEAR = np.array([-0.07, -0.025, 0.025, 0.07])
_MOST_POINTS = _ACROSS + len(_NEAR) + 1
_SAMPLES, _SHARE = 1000, 0.25  # So many resolve a beta to about 0.02. They may take this share of the remaining budget.
_FEWEST_FAILURES = 5  # With fewer effective failures a point has no lower limit.
# A guide is held against the points whose beta lies this near the design's own, and above this least one.
_COMPARED_WITHIN, _LEAST_COMPARED = 1.5, 0.5


def profiles_through(
    space: Space, position: Position, trial: Trial, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Profile, ...]:
    """One profile for each parameter that varies, or none if no way for the trial's design to fail was found.

    They come from that design's importance samples, which may overlook the failures of a distant design.
    """
    affordable = _SHARE * evaluator.account.left / (_MOST_POINTS * max(len(space.varying), 1))
    if not (samples := ImportanceSamples.of(trial, int(np.clip(affordable, 1, _SAMPLES)), rng)):
        return ()
    return profiles_of(space, position, trial.system, samples, evaluator)


def profiles_of(
    space: Space, position: Position, system: Estimate, samples: ImportanceSamples, evaluator: Evaluator
) -> tuple[Profile, ...]:
    """The profiles by these samples, through a design whose own estimate is `system`."""
    profiles = []
    for parameter in space.varying:
        positions = _positions_along(space, position, parameter)
        failed = system_margins(evaluator, space.listing(np.array(positions)), samples.u) < 0
        pf, low, high = _estimates(failed * samples.weights)
        own = positions.index(position)
        # The profile is scaled to pass through the design's own estimate, which rests on many more samples.
        scale = system.pf / pf[own] if low[own] and not system.bound else 1.0
        values = tuple(space.choices[parameter][each[parameter]] for each in positions)
        parts = (tuple(np.minimum(scale * part, 1).tolist()) for part in (pf, low, high))
        profiles.append(Profile(space.study.parameters[parameter].name, values, *parts))
    return tuple(profiles)


def _positions_along(space: Space, position: Position, parameter: int) -> list[Position]:
    """The designs of one profile. A long list of names gives those that are nearest in cost."""
    at = position[parameter]
    places = list(range(space.last[parameter] + 1))
    if space.is_named(parameter) or len(places) <= _MOST_POINTS:
        places = sorted(places, key=lambda place: abs(place - at))[:_MOST_POINTS]
    else:
        axis = space.axes[parameter]
        near = axis[at] + _NEAR * min(axis[-1] - axis[0], 2 * abs(axis[at]) or np.inf)
        places = [at, *space.across(_ACROSS)[:, parameter].tolist(), *space.nearest(parameter, near).tolist()]
    return [moved(position, parameter, place) for place in sorted(set(places))]


def _estimates(terms: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's sum of weighted failures, and its 95% interval, which is symmetric on a log scale."""
    pf = terms.sum(axis=1)
    squares = np.square(terms).sum(axis=1)
    error = np.sqrt(np.maximum(squares - pf**2 / terms.shape[1], 0))
    factor = np.exp(2 * error / np.where(pf > 0, pf, 1))
    return pf, np.where(pf**2 >= _FEWEST_FAILURES * squares, pf / factor, 0), pf * factor


def _with_positions(
    space: Space, position: Position, profiles: Sequence[Profile]
) -> Iterator[tuple[list[Position], Profile]]:
    for parameter, profile in zip(space.varying, profiles, strict=False):
        yield _positions_along(space, position, parameter), profile


def guide_agrees(
    guide: Guide, space: Space, position: Position, profiles: Sequence[Profile], evaluator: Evaluator
) -> bool:
    """Whether the guide's changes of beta near the design are the profiles', to a quarter and the sampling error."""
    for positions, profile in _with_positions(space, position, profiles):
        own = positions.index(position)
        sampled = beta_of(np.array(profile.pf))
        error = (beta_of(np.array(profile.low)) - beta_of(np.array(profile.high))) / 2
        guessed = guide.betas(evaluator, space.listing(np.array(positions)))
        change = sampled - sampled[own]
        wrong = np.abs(guessed - guessed[own] - change) > np.abs(change) / 4 + 2 * np.hypot(error, error[own])
        if np.any(wrong & (np.abs(change) < _COMPARED_WITHIN) & (sampled > _LEAST_COMPARED)):
            return False
    return True


def seemingly_safe(space: Space, position: Position, profiles: Sequence[Profile], target: float) -> list[Position]:
    """The other designs on the profiles whose whole interval lies below the target."""
    return [
        other
        for positions, profile in _with_positions(space, position, profiles)
        for other, high in zip(positions, profile.high, strict=True)
        if high < target and other != position
    ]
