"""An estimate and its verdict in words."""

import math

from geordb_xl.core.estimate import Estimate
from geordb_xl.core.run import Run
from geordb_xl.reports.formatting import LEAST_SHOWN
from geordb_xl.reports.sections.estimates import NOISE, ROUGH

_VERDICT_SENTENCES = {
    "meets": "That meets the target of {}.",
    "misses": "That misses the target of {}.",
    "undecided": "That is undecided: it is too uncertain to compare with the target of {}.",
}


def verdict_sentence(estimate: Estimate, target: float) -> str:
    """A sentence on whether the estimate meets the target, to follow one that gives the estimate."""
    return _VERDICT_SENTENCES[estimate.verdict(target)].format(f"{target:.3g}")


def in_words(estimate: Estimate) -> str:
    """The estimate as a phrase, with fewer digits if it is rough.

    An example is `8.15e-04, about 1 in 1,200 (beta 3.15; 95% interval 7.60e-04 to 8.73e-04)`.
    """
    low, high = estimate.interval
    if estimate.bound:
        return f"below {high:.1e} (the samples give only this bound)"
    if 0 < estimate.pf < LEAST_SHOWN:
        return f"below {LEAST_SHOWN:.0e}, which is beyond what any statistics can tell"
    if estimate.pf == 1:
        decimals = max(4, math.ceil(-math.log10(1 - low))) if low < 1 else 4  # With fewer, the lower end would read 1.
        return f"close to 1: every sample failed (95% interval {low:.{decimals}f} to 1)"
    interval = f"95% interval {low:.2e} to {high:.2e}"
    if estimate.cov > NOISE:
        return f"not resolved by these samples ({interval})"
    if estimate.cov > ROUGH:
        odds = _odds(estimate.pf, figures=1)
        return f"roughly {estimate.pf:.0e}, or {odds} (beta about {estimate.beta:.1f}; {interval})"
    return f"{estimate.pf:.2e}, about {_odds(estimate.pf, figures=2)} (beta {estimate.beta:.2f}; {interval})"


def _odds(pf: float, figures: int) -> str:
    """A large Pf as a percentage, and a small one as `1 in 1,200`, to this many significant figures."""
    if pf >= 0.1:
        return f"{pf:.0%}"
    rounded = float(f"{1 / pf:.{figures}g}")
    return f"1 in {rounded:,.0f}"


def audit_rule(run: Run) -> str:
    """What a run of the surrogate adds to a sentence on when a design meets the target."""
    return " To meet it, a design also needs a clean audit." if run.surrogate else ""
