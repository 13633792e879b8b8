"""Live Excel as the commands use it: to calculate a model, and to check the compiler."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from geordb_xl.commands.job import Job
from geordb_xl.core.errors import Cancelled, InputError
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress
from geordb_xl.core.study import Study
from geordb_xl.excel.attaching import attached
from geordb_xl.excel.cells import cell_name
from geordb_xl.excel.connection import Book
from geordb_xl.excel.model import LiveModel, live_model
from geordb_xl.formula import Area
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation import expected_evaluations
from geordb_xl.simulation.problem import Problem

CHECKED_SAMPLES = 16
CHECKED_SPREAD = 2.0  # standard deviations are stretched, since failure happens in the tails
AGREEMENT = 1e-7  # relative; rounding may be magnified along a chain of formulas
TRIAL_SECONDS = 3.0  # by then the batches have their full size, and so their full speed
LONG_SECONDS = 120.0


@contextmanager
def workbook_in_excel(job: Job, *, may_open: bool) -> Iterator[Book | None]:
    """The job's workbook in the running Excel, if there is one."""
    if job.handle or not job.book:
        yield job.handle.book if job.handle else None
    else:
        with attached(job.book.path, may_open=may_open) as book:
            yield book


@contextmanager
def model_in_excel(
    job: Job, inputs: Sequence[Area], responses: Sequence[Area], *, unavailable: InputError
) -> Iterator[LiveModel]:
    """The live Model of the job's workbook. `unavailable` is raised if no Excel is running."""
    with workbook_in_excel(job, may_open=True) as book:
        if book is None:
            raise unavailable
        with live_model(book, inputs, responses) as model:
            yield model


def disagreement(study: Study, compiled: Model, live: Model, cells: Sequence[Area], slack: float) -> str:
    """The first response on which the engines differ by more than rounding and `slack`, or nothing."""
    joint, rng = joint_distribution(study), np.random.default_rng(0)
    values = joint.to_physical(CHECKED_SPREAD * rng.standard_normal((joint.dimension, CHECKED_SAMPLES)))
    designs = np.linspace(0, study.design_count - 1, CHECKED_SAMPLES).round().astype(int)[None, :]
    ours, excels = (
        np.concatenate(Problem(study, joint, model).responses(values, designs))[:, 0] for model in (compiled, live)
    )
    typical = np.median(np.abs(np.nan_to_num(excels)), axis=1, keepdims=True)
    same = np.isclose(ours, excels, rtol=AGREEMENT, atol=AGREEMENT * typical + slack, equal_nan=True)
    for cell, sample in np.argwhere(~same):
        theirs, mine = (f"{x[cell, sample]:.9g}".replace("nan", "no number") for x in (excels, ours))
        return f"for one sample Excel gives {theirs} in {cell_name(cells, cell)}, and the compiler {mine}"
    return ""


@dataclass
class Pace:
    """Shows how a live run is getting on. At the start of a long one, it says so and how to shorten it."""

    job: Job
    study: Study
    model: LiveModel
    evaluations: int
    progress: Progress
    _start: float = field(default_factory=time.monotonic)
    _judged: bool = False

    def after_batch(self, done: int) -> None:
        if done >= self.evaluations:
            self.progress("Calculating in Excel", None)
            return
        left = (self.evaluations - done) * self.model.seconds_per_sample
        if not self._judged and time.monotonic() - self._start >= TRIAL_SECONDS:
            self._judged = True
            if left > LONG_SECONDS:
                self._forewarn(left)
        estimate = f", about {duration(left)} left" if self._judged else ""
        self.progress(f"Calculating in Excel{estimate}", done / self.evaluations)

    def _forewarn(self, seconds: float) -> None:
        text = f"Excel will take about {duration(seconds)} over some {self.evaluations:,} calculations."
        by_gss = expected_evaluations(replace(self.study, settings=replace(self.study.settings, method="gss")), None)
        if self.study.settings.method != "gss" and not self.study.instruments and by_gss < self.evaluations:
            gss_time = duration(by_gss * self.model.seconds_per_sample)
            text += f" Generalized SS (the method gss) would give the failure probabilities in about {gss_time}."
        text += " Fewer samples or fewer designs would shorten it."
        if not self.model.batched:
            text += " So would the add-in: see `geordb addin install`."
        if not self.job.handle:
            logging.getLogger("geordb_xl").warning(text)
        elif not self.job.handle.confirm(f"{text}\n\nCarry on?"):
            raise Cancelled


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(2, seconds):.0f} seconds"
