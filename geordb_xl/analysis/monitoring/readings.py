"""Readings: those to consider, those observed, and how well a sample fits them.

A reading is the model's prediction plus a normal error: Li et al. (2019), Eqs. (2) and (3).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.errors import Fault, FaultList
from geordb_xl.core.names import name_key, suggestion
from geordb_xl.core.study import Instrument, Study

NEVER = 1e30  # A prediction this large, like one that is not a number, means that no reading occurs.
MOST_READINGS = 1000
_DEFAULT_READINGS = 13


@dataclass(frozen=True)
class Spread:
    """The mean and SD of an instrument's prediction, over the samples that give one."""

    mean: float
    sd: float
    middle: tuple[float, float] | None = None  # where 80% lie, if a long tail robs the mean and SD of meaning

    @property
    def scale(self) -> float:
        """The SD, or that of a normal variable with the same `middle`."""
        return (self.middle[1] - self.middle[0]) / 2.56 if self.middle else self.sd


@dataclass(frozen=True)
class Observed:
    """A reading that was taken. An infinite `value` says that none occurred."""

    instrument: int
    value: float


def occurs(predictions: Floats) -> Flags:
    return np.abs(predictions) < NEVER


def spread_of(predictions: Floats) -> Spread:
    if not len(predictions):
        return Spread(0.0, 0.0)
    mean, sd = float(predictions.mean()), float(predictions.std())
    low, high = np.quantile(predictions[:20_000], [0.1, 0.9]).tolist()
    return Spread(mean, sd, (low, high) if 0 < high - low < sd else None)


def readings_to_consider(instrument: Instrument, spread: Spread) -> tuple[float, ...]:
    """Those stated, or else the expected reading and up to three SDs of the prediction on either side."""
    if instrument.values:
        return tuple(map(float, instrument.values))
    sd = spread.sd if spread.sd > 1e-12 * abs(spread.mean) else instrument.error_sd
    low, high = spread.middle or (spread.mean - 3 * sd, spread.mean + 3 * sd)
    if low == high:
        return (low + instrument.error_mean,)
    decimals = 4 - math.floor(math.log10(high - low))
    return tuple(round(z + instrument.error_mean, decimals) for z in np.linspace(low, high, _DEFAULT_READINGS).tolist())


def misfit(predictions: Floats, instruments: Sequence[Instrument], observed: Sequence[Observed]) -> Floats:
    """For each sample, the sum of its squared standardised errors. `predictions` is (instruments, samples).

    The likelihood is exp(-misfit / 2), scaled to a peak of 1, so several readings multiply theirs.
    """
    total = np.zeros(predictions.shape[1])
    for reading in observed:
        instrument, predicted = instruments[reading.instrument], predictions[reading.instrument]
        if math.isinf(reading.value):
            total[occurs(predicted)] = np.inf
        else:
            with np.errstate(over="ignore"):
                error = (reading.value - instrument.error_mean - predicted) / instrument.error_sd
                total += np.where(occurs(predicted), error**2, np.inf)
    return total


def instrument_faults(study: Study) -> Iterator[Fault]:
    if not study.instruments:
        cure = "Add a Monitoring table, with the Name, Cell and Error SD of each."
        yield Fault("", "The study lists no instrument.", cure)
    for row in study.instruments:
        if not 0 <= row.error_sd < NEVER:
            cause = f"'{row.name}' cannot have an Error SD of {row.error_sd:g}."
            yield row.fault("error_sd", cause, "Give the SD of the reading less the prediction.")
        if not abs(row.error_mean) < NEVER:
            cause = f"'{row.name}' cannot have an Error mean of {row.error_mean:g}."
            yield row.fault("error_mean", cause, "Give the mean of the reading less the prediction, or leave it out.")
        if len(row.values) > MOST_READINGS or not all(abs(value) < NEVER for value in row.values):
            cause = f"'{row.name}' lists more than {MOST_READINGS:,} readings, or one that is not a finite number."
            yield row.fault("values", cause, "List fewer, or leave them out to have them chosen.")


def observations(study: Study, readings: Mapping[str, float | Sequence[float]]) -> tuple[Observed, ...]:
    """Match the names to the instruments. An instrument may have been read several times."""
    names, faults, found = [instrument.name for instrument in study.instruments], FaultList(), []
    for name, given in readings.items():
        alike = [name] if name in names else [other for other in names if name_key(other) == name_key(name)]
        values = np.ravel(given)
        if len(alike) != 1:
            cure = f"{suggestion(name, names)}The instruments are: {', '.join(names)}."
            faults.append(Fault("--observed", f"'{name}' is not an instrument.", cure))
        elif values.dtype.kind not in "iuf" or not len(values) or np.isnan(values).any():
            faults.append(Fault("--observed", f"The reading of '{name}' is not a number.", "Give a number."))
        else:
            found += [Observed(names.index(alike[0]), float(value)) for value in values]
    faults.raise_any()
    return tuple(found)


def observed_label(study: Study, observed: Sequence[Observed]) -> str:
    """`head = 3.2, ponding = never`"""
    values = ("never" if math.isinf(reading.value) else f"{reading.value:.10g}" for reading in observed)
    return ", ".join(f"{study.instruments[o.instrument].name} = {v}" for o, v in zip(observed, values, strict=True))
