"""Calculating the batches of a subset simulation, on the workers, and keeping count of them."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.simulation import records
from geordb_xl.simulation.chains import State
from geordb_xl.simulation.miscalculations import Tally, check_calculations, tally_of
from geordb_xl.simulation.problem import Problem, mode_margins
from geordb_xl.simulation.workers import INLINE, Workers

_PIECE_NUMBERS = 2**20


@dataclass
class Evaluator:
    """With `draws_design`, each design parameter is one more coordinate of u, as in expanded RBD."""

    problem: Problem
    workers: Workers
    draws_design: bool = False
    tally: Tally = field(default_factory=Tally)

    @property
    def dimension(self) -> int:
        return self.problem.joint.dimension + self.draws_design * len(self.problem.study.parameters)

    def designs_of(self, u: Floats, shared: Integers) -> Integers:
        """The designs of these samples, shaped as Problem takes them."""
        if not self.draws_design:
            return shared[:, None]
        counts = np.array([len(parameter.values) for parameter in self.problem.study.parameters])
        positions = (scipy.special.ndtr(u[self.problem.joint.dimension :]) * counts[:, None]).astype(int)
        return np.atleast_2d(np.ravel_multi_index(tuple(positions), tuple(counts), mode="clip"))

    def responses(self, values: Floats, designs: Integers) -> list[Floats]:
        """As `Problem.responses`, keeping the tally."""
        responses, first = self.uncounted(values, designs), not self.tally.samples
        self.tally.add(tally_of(self.problem, values, designs, responses))
        check_calculations(self.problem, self.tally, finished=first)
        return responses

    def uncounted(self, values: Floats, designs: Integers) -> list[Floats]:
        """The same without the tally, for samples that do not follow the study's distribution."""
        count = values.shape[1]
        pieces = -(-count * (len(designs) * self.problem.response_cells + len(values)) // _PIECE_NUMBERS)
        pieces = min(count, max(pieces, self.workers.count if self.workers.slow_model else 1))
        cuts = [slice(count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces)]
        batches = [(values[:, cut], designs if designs.shape[1] == 1 else designs[:, cut]) for cut in cuts]
        workers = self.workers if pieces > 1 or self.workers.slow_model else INLINE
        parts = list(workers.map(partial(_respond, self.problem), batches))
        return parts[0] if pieces == 1 else [np.concatenate(part, axis=2) for part in zip(*parts, strict=True)]

    def state(self, u: Floats, designs: Integers) -> tuple[State, list[Floats]]:
        """(u, values, margins, readings) of these samples, and the responses behind them."""
        study, joint = self.problem.study, self.problem.joint
        values = joint.to_physical(u[: joint.dimension])
        responses = self.responses(values, designs)
        return (u, values, mode_margins(study, responses), records.readings_of(study, responses)), responses


def _respond(problem: Problem, batch: tuple[Floats, Integers]) -> list[Floats]:
    return problem.responses(*batch)
