"""Independent samples of one design, from a mixture or direct."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.memory import items_per_block
from geordb_xl.core.run import Samples
from geordb_xl.simulation import records
from geordb_xl.simulation.adaptive.mixture import Mixture
from geordb_xl.simulation.evaluator import ONLY_DESIGN, Evaluator
from geordb_xl.simulation.failed_calculations import tally_of
from geordb_xl.simulation.problem import UNKNOWN_MARGIN, mode_margins
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

_LARGEST_BATCH = 2**15  # A batch of more samples would be no quicker.


@dataclass(frozen=True)
class Draws:
    """The samples of one design so far. `more` draws more, and `weighted` gives them for estimation."""

    evaluator: Evaluator
    mixture: Mixture | None  # None for direct samples
    room: float  # the bytes left for samples; once they are used up, the values of further samples are not kept
    batches: tuple[Samples, ...] = ()  # The weights of a mixture's batches are not yet divided by the count.
    failures: tuple[Floats, ...] = ()  # where in standard normal space each batch failed, or may have
    # A mixture samples extreme inputs on purpose. So a batch's failed calculations are reported only if it gives them a
    # probability above this.
    negligible: float = math.inf

    @property
    def count(self) -> int:
        return sum(batch.count for batch in self.batches)

    def more(self, count: float, rng: np.random.Generator) -> "Draws":
        """These and `count` more samples, or as many as the budget allows. Raises BudgetSpent if it allows none."""
        size = min(_LARGEST_BATCH, max(items_per_block(self.evaluator.problem.numbers_per_sample()), 100))
        count = int(max(min(count, self.evaluator.account.left), 1))
        draws = self
        for start in range(0, count, size):
            draws = draws._with_batch(min(size, count - start), rng)
        return draws

    def _with_batch(self, count: int, rng: np.random.Generator) -> "Draws":
        evaluator, study = self.evaluator, self.evaluator.problem.study
        u = self.mixture.sample(count, rng) if self.mixture else rng.standard_normal((evaluator.dimension, count))
        values = evaluator.to_physical(u)
        responses = evaluator.unreported(values) if self.mixture else evaluator.responses(values)
        margins = mode_margins(study, responses)
        batch = records.samples_of(values, margins, records.readings_of(study, responses), ONLY_DESIGN, 1)
        if self.mixture:
            batch = replace(batch, weights=(weights := self.mixture.weights(u)))
            gave_no_number = np.any(np.isinf(margins) | (margins == UNKNOWN_MARGIN), axis=(0, 1))
            matter = np.sum(weights, where=gave_no_number) > self.negligible * count
            evaluator.report(
                tally_of(evaluator.problem, values, ONLY_DESIGN, responses[: len(study.modes)] if matter else [])
            )
        failures = self.failures
        if self.room > 0 or not self.mixture:
            failures += (u[:, (batch.possible_failures or batch.failures).sample],)
        kept = batch if self.room > 0 else batch.without_values()
        room = self.room - records.size_in_bytes(batch)
        return replace(self, room=room, batches=(*self.batches, kept), failures=failures)

    def weighted(self) -> WeightedSamples:
        """All the samples, without their values."""
        light = [batch.without_values() for batch in self.batches]
        return Weighting([_joined(light)], len(self.evaluator.problem.study.mode_names)).of(0)

    def kept(self) -> Samples:
        """The first samples, as far as their values were kept."""
        return _joined([batch for batch in self.batches if len(batch.values)])


def _joined(batches: list[Samples]) -> Samples:
    samples = records.joined(batches)
    weights = [batch.weights for batch in batches if batch.weights is not None]
    return replace(samples, weights=np.concatenate(weights) / samples.count) if weights else samples
