"""The joint distribution of all that is uncertain in a study."""

import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.errors import FaultList
from geordb_xl.core.study import Correlation, Settings, Study, spans
from geordb_xl.core.study_checks import correlation_faults
from geordb_xl.probability.distributions import sampled_marginal
from geordb_xl.probability.fields.distribution import FieldDistribution, field_distribution
from geordb_xl.probability.marginals import Marginal
from geordb_xl.probability.nataf import normal_correlations


@dataclass(frozen=True)
class Joint:
    """The map between independent standard normal space and the physical values of all the uncertain inputs.

    Arrays have one column per sample. `values` has a row per variable and then per cell of each field. `u`, in standard
    normal space, has a row per variable and then per column of the covariance factor of each of `fields`.
    """

    marginals: tuple[Marginal, ...]
    correlated: list[int]  # the variables that have a correlation
    cholesky: Floats  # the Cholesky factor of their correlation matrix in normal space
    fields: tuple[FieldDistribution, ...]  # Fields that are correlated with each other share one.
    field_rows: tuple[Integers, ...]  # the rows of `values` that each of those gives

    @property
    def dimension(self) -> int:
        return len(self.marginals) + sum(field.dimension for field in self.fields)

    @cached_property
    def constants(self) -> list[int]:
        """The positions of the variables that have no scatter."""
        return [row for row, variable in enumerate(self.marginals) if not variable.sd]

    @cached_property
    def random_variables(self) -> list[int]:
        """The positions of all the other variables. Random fields are in neither list."""
        return [row for row in range(len(self.marginals)) if self.marginals[row].sd]

    @cached_property
    def varying(self) -> Integers:
        """The rows of u that are not those of a constant. Searches and Markov chains move in these alone."""
        return np.delete(np.arange(self.dimension), self.constants)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """The `values` of independent samples, without the rows of the constants, which take no random numbers."""
        varying = self._without_constants
        return varying.to_physical(rng.standard_normal((varying.dimension, count)))

    def left_out_of(self, values: Floats) -> Floats | None:
        """None if `values` has all its rows. If it came from `draw`: each constant's value, and NaN for other rows."""
        return None if len(values) == len(self._fixed) else self._fixed

    @cached_property
    def _fixed(self) -> Floats:
        fixed = np.full(len(self.means), np.nan)
        fixed[self.constants] = self.means[self.constants]
        return fixed

    @cached_property
    def _without_constants(self) -> "Joint":
        marginals = tuple(self.marginals[row] for row in self.random_variables)
        correlated = [self.random_variables.index(row) for row in self.correlated]
        field_rows = tuple(rows - len(self.constants) for rows in self.field_rows)
        return Joint(marginals, correlated, self.cholesky, self.fields, field_rows)

    def with_constants(self, u: Floats) -> Floats:
        """From the `varying` rows of u to all its rows, with 0 for each constant."""
        if len(self.varying) == self.dimension:
            return u
        whole = np.zeros((self.dimension, *u.shape[1:]))
        whole[self.varying] = u
        return whole

    @property
    def field_spans(self) -> list[slice]:
        """The rows of u that drive each of `fields`."""
        edges = itertools.accumulate((field.dimension for field in self.fields), initial=len(self.marginals))
        return [slice(*pair) for pair in itertools.pairwise(edges)]

    @property
    def means(self) -> Floats:
        """The mean of each row of `values`."""
        return self._in_order(np.array([m.mean for m in self.marginals], float), [field.mean for field in self.fields])

    @property
    def sds(self) -> Floats:
        """The SD of each row of `values`."""
        return self._in_order(np.array([m.sd for m in self.marginals], float), [field.sd for field in self.fields])

    def group_of(self, name: str) -> int:
        """Which of `fields` holds the named field."""
        return next(number for number, group in enumerate(self.fields) if name in group.names)

    def to_physical(self, u: Floats) -> Floats:
        values = u[: len(self.marginals)].copy()
        values[self.correlated] = self.cholesky @ values[self.correlated]
        for row, variable in enumerate(self.marginals):
            values[row] = variable.to_physical(values[row])
        driven = zip(self.fields, self.field_spans, strict=True)
        return self._in_order(values, [field.to_physical(u[span]) for field, span in driven])

    def to_normal(self, values: Floats) -> Floats:
        u = np.empty((len(self.marginals), values.shape[1]))
        for row, variable in enumerate(self.marginals):
            u[row] = variable.to_normal(values[row])
        u[self.correlated] = np.linalg.inv(self.cholesky) @ u[self.correlated]
        parts = (field.to_normal(values[rows]) for field, rows in zip(self.fields, self.field_rows, strict=True))
        return np.concatenate([u, *parts])

    def log_density(self, values: Floats) -> Floats:
        """The log density of the variables, without the fields: the marginals times the Gaussian copula."""
        total = np.zeros(values.shape[1])
        for row, variable in enumerate(self.marginals):
            total += variable.log_density(values[row])
        if self.correlated:
            z = np.array([self.marginals[row].to_normal(values[row]) for row in self.correlated])
            u = np.linalg.inv(self.cholesky) @ z
            total += 0.5 * np.sum(z**2 - u**2, axis=0) - np.sum(np.log(np.diag(self.cholesky)))
        return total

    def _in_order(self, of_variables: Floats, of_fields: list[Floats]) -> Floats:
        """Assemble the rows in the order of `values`. Correlated fields need not be neighbours in the study."""
        if not of_fields:
            return of_variables
        whole = np.empty((len(of_variables) + sum(map(len, of_fields)), *of_variables.shape[1:]))
        whole[: len(of_variables)] = of_variables
        for rows, part in zip(self.field_rows, of_fields, strict=True):
            whole[rows] = part
        return whole


def joint_distribution(study: Study) -> Joint:
    """The joint distribution of the study's variables and fields. Raises InputError with every fault in them."""
    period = Settings(reference_period=study.settings.reference_period)
    uncertain = Study(variables=study.variables, correlations=study.correlations, fields=study.fields, settings=period)
    return _joint_distribution(uncertain)


@lru_cache(maxsize=2)  # A command asks several times, and solving many correlations is slow.
def _joint_distribution(study: Study) -> Joint:
    faults = FaultList(correlation_faults(study))
    marginals: dict[str, Marginal] = {}
    for variable in study.variables:
        with faults.collecting():
            marginals[variable.name] = sampled_marginal(variable, study.settings.reference_period)
    fields = []
    field_rows = []
    cells = spans(study.uncertain)[len(study.variables) :]
    for group in _field_groups(study):
        members = [study.fields[number] for number in group]
        with faults.collecting():
            fields.append(field_distribution(*members, correlations=_among(study, {row.name for row in members})))
        field_rows.append(np.concatenate([np.arange(cells[number].start, cells[number].stop) for number in group]))
    usable = _among(study, set(marginals))
    linked = {name for pair in usable for name in (pair.first, pair.second)}
    names = [name for name in marginals if name in linked]
    with faults.collecting():
        matrix = normal_correlations(names, [marginals[name] for name in names], usable)
    faults.raise_any()
    correlated = [row for row, name in enumerate(marginals) if name in linked]
    return Joint(tuple(marginals.values()), correlated, np.linalg.cholesky(matrix), tuple(fields), tuple(field_rows))


def _among(study: Study, names: set[str]) -> list[Correlation]:
    """The usable correlations that join two of these names."""
    return [
        pair for pair in study.correlations if 0 < abs(pair.value) < 1 and len({pair.first, pair.second} & names) == 2
    ]


def _field_groups(study: Study) -> list[list[int]]:
    """The numbers of the fields, in groups that are independent of each other."""
    names = [field.name for field in study.fields]
    groups = list(range(len(study.fields)))
    for pair in _among(study, set(names)):
        kept, merged = sorted(groups[names.index(name)] for name in (pair.first, pair.second))
        groups = [kept if group == merged else group for group in groups]
    return [[number for number, own in enumerate(groups) if own == group] for group in sorted(set(groups))]
