"""Failed calculations, shown apart from true failures: a table's column, and sentences where they matter."""

import math

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import design_label, spans
from geordb_xl.reports.document import Column, Entry
from geordb_xl.text.phrases import counted

_NOTABLE = 0.1  # From this share of a Pf, failed calculations are named in the headline.
_HEADING = "Of which failed calculations"


def failed_columns(run: Run) -> list[Column]:
    """The column for their part of Pf, or no column if their part shows in none."""
    return [Column(_HEADING, "probability")] if _has_any(run) else []


def failed_entries(run: Run, estimate: Estimate) -> list[Entry]:
    """The estimate's entry under `failed_columns`."""
    if not _has_any(run):
        return []
    return ["not known" if math.isnan(estimate.pf_failed_calculations) else estimate.pf_failed_calculations]


def _has_any(run: Run) -> bool:
    """Importance samples reach inputs so extreme that they fail, but add nothing to the three figures of a Pf."""
    return not np.all(run.estimates.pf_failed_calculations <= 5e-4 * run.estimates.pf)


def failed_headline(run: Run, design: int) -> list[tuple[str, str]]:
    """The names and values for the headline, if failed calculations matter to this design."""
    estimate = run.estimates[design, SYSTEM]
    if math.isnan(estimate.pf_failed_calculations):
        return [(_HEADING, "not known")]
    lines = []
    if _matter(run, design):
        lines.append((_HEADING, f"{estimate.pf_failed_calculations:.2e} ({_share(estimate)})"))
    if share := _deciding_share_counted_safe(run, design):
        lines.append(("Failed calculations counted as safe", f"{100 * share:.2g}% of samples"))
    return lines


def failed_sentences(run: Run, choice: Choice) -> list[str]:
    """A paragraph on how failed calculations bear on the design in focus, and on the choice. None if they do not."""
    design = choice.focus
    estimate = run.estimates[design, SYSTEM]
    failed = estimate.pf_failed_calculations
    sentences = []
    if math.isnan(failed):
        sentences.append(
            "This run is from an earlier version, which counted failed calculations as failures and did not keep them "
            "apart. Run it again to see their part of Pf."
        )
    if _matter(run, design):
        sentences.append(
            f"Of its Pf, {failed:.2e} ({_share(estimate)}) is failed calculations: the response was an error, a blank "
            "or a text, and was counted as a failure."
        )
        rest = f"the estimate would be {estimate.pf - failed:.2e}" if failed < estimate.pf else "no sample would fail"
        if _decide(run, design):
            sentences.append(f"They decide the verdict: without them {rest}.")
        else:
            sentences.append(f"Without them {rest}.")
        sentences.append("If a text means that the design is safe, list it under the mode's Safe text.")
    if others := _passed_over(run, choice):
        kind = "other" if choice.optimal is None else "cheaper"
        sentences.append(
            f"Failed calculations decide the verdict of {counted(len(others), f'{kind} design')}, whose estimate would "
            f"be below the target without them (the first: {design_label(run.study.designs[others[0]])})."
        )
    if share := _deciding_share_counted_safe(run, design):
        sentences.append(
            f"A calculation failed in {100 * share:.2g}% of its first direct samples, and On error counts that as "
            "safe. This decides the verdict: as failures, they would put the estimate above the target."
        )
    return [" ".join(sentences)] if sentences else []


def _share(estimate: Estimate) -> str:
    share = estimate.pf_failed_calculations / estimate.pf
    if share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def _matter(run: Run, design: int) -> bool:
    estimate = run.estimates[design, SYSTEM]
    return estimate.pf_failed_calculations >= _NOTABLE * estimate.pf > 0 or _decide(run, design)


def _decide(run: Run, design: int) -> bool:
    """Whether the design's estimate, or else the top of its interval, is above the target only because of them."""
    estimate, target = run.estimates[design, SYSTEM], run.study.settings.target
    if target is None:
        return False
    return any(pf - estimate.pf_failed_calculations < target <= pf for pf in (estimate.pf, estimate.interval[1]))


def _passed_over(run: Run, choice: Choice) -> list[int]:
    """The other designs that might have been chosen but for failed calculations, the cheapest first."""
    costs = np.zeros(run.study.design_count) if run.costs is None else run.costs
    limit = math.inf if choice.optimal is None else costs[choice.optimal]
    candidates = np.flatnonzero((run.estimates.pf_failed_calculations[:, SYSTEM] > 0) & (costs < limit)).tolist()
    others = [design for design in candidates if design != choice.focus and _decide(run, design)]
    return sorted(others, key=lambda design: costs[design])


def _deciding_share_counted_safe(run: Run, design: int) -> float:
    """The share of the first direct samples with a failed calculation that counts as safe, if the verdict rests on it.

    Otherwise it is 0, as it is where those samples cannot tell: after an update, or beside unknown responses.
    """
    study, target = run.study, run.study.settings.target
    if not run.errors or run.unknown or run.reweighted or target is None:
        return 0.0
    first = run.unconditional[design, :, : run.samples[0].direct_counts[design]]
    failed = np.zeros(first.shape[1], bool)
    for mode, span in zip(study.modes, spans(study.modes), strict=True):
        if study.on_error(mode) == "safe" and not mode.component:  # One component does not fail a mode alone.
            failed |= np.isnan(first[span]).any(axis=0)
    share = np.count_nonzero(failed) / max(len(failed), 1)
    return share if run.estimates.pf[design, SYSTEM] < target < share else 0.0
