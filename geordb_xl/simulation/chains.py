"""Markov chains in standard normal space, by adaptive conditional sampling.

Papaioannou, Betz, Zwirglmaier and Straub (2015), "MCMC algorithms for Subset Simulation".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geordb_xl.core.arrays import Flags, Floats, Integers

TARGET_ACCEPTANCE = 0.44
FIRST_SPREAD = 0.6

State = tuple[NDArray[Any], ...]
"""Arrays with one sample in each position of their last axis: u first, then whatever follows from it."""


@dataclass(frozen=True)
class Chains:
    state: State
    seed: Integers  # (samples,): the seed from which each sample's chain grew
    acceptance_rate: float
    spread: float  # as tuned, to start the next level with


def grow_chains(
    seeds: State,
    count: int,
    attempt: Callable[[Floats], tuple[Flags, State]],
    spread: float,
    rng: np.random.Generator,
) -> Chains:
    """Grow the seeds, which lie in a region, into `count` samples of that region.

    `attempt(u)` says which proposals lie in the region, and gives their state. All chains step together, so
    each step is one batch. If the seeds do not divide `count`, chains picked at random take one more step.
    The seeds themselves are not kept: that costs a step, and repays it in less correlation between levels.
    """
    order = rng.permutation(seeds[0].shape[-1])
    current = tuple(part[..., order] for part in seeds)
    state = tuple(np.empty((*part.shape[:-1], count), part.dtype) for part in seeds)
    accepted = 0
    for step, start in enumerate(range(0, count, len(order)), 1):
        width = min(len(order), count - start)
        u = current[0][:, :width]
        inside, proposed = attempt(math.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape))
        current = tuple(np.where(inside, new, old[..., :width]) for new, old in zip(proposed, current, strict=True))
        for part, moved in zip(state, current, strict=True):
            part[..., start : start + width] = moved
        accepted += int(inside.sum())
        spread = min(1.0, spread * math.exp((inside.mean() - TARGET_ACCEPTANCE) / math.sqrt(step)))
    return Chains(state, order[np.arange(count) % len(order)], accepted / count, spread)
