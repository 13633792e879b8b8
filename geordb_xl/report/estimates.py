"""How an estimate appears in a table and in JSON."""

from geordb_xl.core.estimate import Estimate
from geordb_xl.report.description import Below, Column, Entry

ESTIMATE_COLUMNS = (
    Column("Pf", "probability"),
    Column("beta", "fixed"),
    Column("COV", "percent"),
    Column("95% from", "probability", terminal=False),
    Column("95% to", "probability", terminal=False),
)


def probability_entry(estimate: Estimate) -> Entry:
    return Below(estimate.interval[1]) if estimate.bound else estimate.pf


def estimate_entries(estimate: Estimate) -> list[Entry]:
    """The entries under ESTIMATE_COLUMNS."""
    return [
        probability_entry(estimate),
        estimate.beta,
        None if estimate.bound else estimate.cov,
        *estimate.interval,
    ]


def estimate_json(estimate: Estimate) -> dict[str, object]:
    return {
        "pf": estimate.pf,
        "beta": estimate.beta,
        "cov": estimate.cov,
        "interval": list(estimate.interval),
        "bound": estimate.bound,
    }
