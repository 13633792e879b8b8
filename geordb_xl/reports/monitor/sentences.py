"""A monitoring analysis in plain words: what it found, and what to beware of."""

import math
from collections.abc import Iterator, Sequence

from geordb_xl.analysis.monitoring.curves import Alarm, Curve
from geordb_xl.analysis.monitoring.evidence import Point
from geordb_xl.analysis.monitoring.outcome import Monitoring, Posterior
from geordb_xl.analysis.monitoring.readings import Observed
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.study import Study
from geordb_xl.reports.formatting import number_text
from geordb_xl.reports.monitor.ranking import by_importance, one_unit, ranking, recommended
from geordb_xl.reports.sections.sentences import in_words, verdict_sentence
from geordb_xl.text.phrases import first_few

_LISTED = 6  # To stay readable, a sentence names at most this many readings or alarm levels.
_RANGES = 3  # It names at most this many ranges of readings.
_STEPS = 150  # An alarm level gets enough decimals to divide the range of readings into at least this many steps.
# A reading this many SDs from the expected one is queried. If normal, only 1 in 16,000 lies so far out.
_SURPRISING = 4


def support(point: Point) -> str:
    """How well the samples support the Pf at one reading, as the Support column words it."""
    if point.estimate is None:
        return "out of reach"
    if point.estimate.bound:
        return "bound only"
    return "few samples" if point.rough else "good"


def observed_label(study: Study, observed: Sequence[Observed]) -> str:
    """The observed readings in words, such as `head = 3.2, ponding = never`."""
    values = ("never" if math.isinf(reading.value) else f"{reading.value:.10g}" for reading in observed)
    return ", ".join(f"{study.instruments[o.instrument].name} = {v}" for o, v in zip(observed, values, strict=True))


def alarm_side(curve: Curve, alarm: Alarm) -> str:
    """The readings that raise the alarm: `above 3.25`, or if that is rough, `above a level between 2.65 and 4.17`."""
    side = "above" if alarm.rising else "below"
    if alarm.rough and alarm.cautious is not None and alarm.certain is not None:
        low, high = sorted((alarm.cautious, alarm.certain))
        return f"{side} a level between {_level(curve, low)} and {_level(curve, high)}"
    if alarm.rough:
        return f"{side} roughly {_level(curve, alarm.reading)}"
    return f"{side} {_level(curve, alarm.reading)}"


def ranges(curve: Curve, verdict: str) -> str:
    """The widest ranges of readings that have this verdict, in words: `from 2.1 to 3.5 and at 7`."""
    stretches = sorted(curve.stretches.get(verdict, []), key=lambda ends: ends[0] - ends[1])[:_RANGES]
    shown = stretches[:1] + [(low, high) for low, high in stretches[1:] if low < high or low in curve.readings]
    levels = ((_level(curve, low), _level(curve, high)) for low, high in sorted(shown))
    return " and ".join(f"at {low}" if low == high else f"from {low} to {high}" for low, high in levels)


def _level(curve: Curve, reading: float) -> str:
    """A reading as text, with enough decimals for a small range far from 0, such as a water level above sea level."""
    if reading in curve.instrument.values:
        return _typed(reading)
    sizes = (max(curve.readings) - min(curve.readings), curve.spread.scale * 6)  # Six SDs span nearly all predictions.
    span = min((size for size in sizes if size), default=abs(reading) or 1)
    decimals = max(0, math.ceil(math.log10(_STEPS / span)))
    return f"{reading:z.{decimals}f}" if decimals < 7 else f"{reading:z.4g}"


def _typed(reading: float) -> str:
    """A reading at which Pf was estimated, as text: in short form if that is exact, or else to 12 figures."""
    short = f"{reading:zg}"
    return short if float(short) == reading else f"{reading:.12g}"


def _listed(readings: Sequence[float]) -> str:
    return first_few(map(_typed, readings), _LISTED)


def summary(study: Study, found: Monitoring) -> Iterator[str]:
    """The paragraphs of the summary: Pf after and before the readings, the best instrument, and its alarm levels."""
    target = study.settings.target
    curves = found.curves

    def judged(estimate: Estimate) -> str:
        if target:
            return f"{in_words(estimate)}. {verdict_sentence(estimate, target)}"
        return f"{in_words(estimate)}."

    if (update := found.update) and (estimate := update.point.estimate):
        yield f"After {observed_label(study, update.observed)}, the probability of failure is {judged(estimate)}"
    yield f"Before any reading, the probability of failure is {judged(found.prior)}"
    ranked = ranking(curves)
    if best := recommended(curves):
        yield _recommendation(by_importance(curves), ranked)
    else:
        best = ranked[0] if ranked else curves[0]
    if index := best.sensitivity:
        first, last = (best.points[best.readings.index(end)].estimate for end in index.span)
        assert first and last
        yield (
            f"Pf is {first.pf:.2e} when '{best.instrument.name}' reads {_typed(index.span[0])}, and {last.pf:.2e} at "
            f"{_typed(index.span[1])}: a sensitivity index (RSI) of {index.rsi:.3g}.{_turning(best)}"
        )
    if target:
        yield _verdicts(best, target)
    for curve in curves:
        if curve.never and curve.never.estimate and not curve.fails_along:
            yield f"If '{curve.instrument.name}' gives no reading at all, Pf is {judged(curve.never.estimate)}"


def _recommendation(ordered: Sequence[Curve], ranked: Sequence[Curve]) -> str:
    """Say which instrument to use. `ordered` lists them by importance, and `ranked` by RSI.

    An importance, or a difference between two, counts only if it exceeds two standard errors (about 95% confidence).
    """
    known = [(curve.instrument.name, *curve.importance) for curve in ordered if curve.importance]
    name, share, error = known[0]
    if share <= 2 * error:
        which = "any instrument that could be judged" if len(ordered) > 1 else f"'{name}'"
        return f"No reading of {which} is shown to tell anything about failure."
    removes = f"removes {share:.1%} of the uncertainty about whether the design fails, on average"
    if len(ordered) == 1:
        return f"A reading of '{name}' {removes}."
    among = f"the {len(known)} instruments" if len(known) == len(ordered) else "the instruments that could be judged"
    words = f"Recommended: '{name}'. Of {among}, it tells most about failure: its reading {removes}."
    if len(known) > 1:
        next_name, next_share, next_error = known[1]
        if share - next_share < 2 * math.hypot(error, next_error):
            words += f" The samples cannot tell it from '{next_name}' ({next_share:.1%}), which comes next."
    if ranked and ranked[0].instrument.name != name:
        words += (
            f" By the RSI, '{ranked[0].instrument.name}' comes first, but that index depends on the size of the "
            "readings and on which are considered."
        )
    return words


def _turning(curve: Curve) -> str:
    """A sentence if Pf between the end readings is over twice as high as at both, or under half as high.

    The RSI compares only the two ends, so it would hide such a peak or dip.
    """
    known = [
        point.estimate
        for _, point in sorted(zip(curve.readings, curve.points, strict=True), key=lambda pair: pair[0])
        if point.estimate
    ]
    resolved = [at for at, estimate in enumerate(known) if not estimate.bound]
    ends = [known[resolved[0]].interval, known[resolved[-1]].interval]
    between = known[resolved[0] : resolved[-1]]
    if any(estimate.interval[1] < min(low for low, _ in ends) / 2 for estimate in between):
        return " Pf is far lower between them, which that index does not show."
    if any(estimate.interval[0] > max(high for _, high in ends) * 2 for estimate in between):
        return " Pf is far higher between them, which that index does not show."
    return ""


def _verdicts(curve: Curve, target: float) -> str:
    """A paragraph on the alarm levels, the readings that meet or miss the target, and those that are undecided."""
    name = curve.instrument.name
    meets = ranges(curve, "meets")
    misses = ranges(curve, "misses")
    if not meets and not misses:
        return f"No reading of '{name}' is shown to meet the target of {target:.3g}, or to miss it: all are undecided."
    sides = []
    for alarm in curve.alarms[:_LISTED]:
        side = alarm_side(curve, alarm)
        if alarm.cautious is not None:
            side += f" (to be safe, set it at {_level(curve, alarm.cautious)})"
        sides.append(side)
    if sides:
        opening = f"Alarm level: Pf passes the target of {target:.3g} where '{name}' reads {', and '.join(sides)}."
    else:
        opening = f"No alarm level of '{name}' was found for the target of {target:.3g}."
    shown = ", and ".join(f"{verb} {where}" for verb, where in (("meet it", meets), ("miss it", misses)) if where)
    undecided = [
        z for z, point in zip(curve.readings, curve.points, strict=True) if point.verdict(target) == "undecided"
    ]
    rest = f" Pf is undecided or unresolved at {_listed(undecided)}." if undecided else ""
    return f"{opening} Readings are shown to {shown}.{rest} Nothing is claimed for other readings."


def findings(found: Monitoring, target: float | None, advice: str) -> Iterator[Finding]:
    """The warnings on a monitoring analysis. `advice` is a sentence on how to get more samples behind an estimate."""
    if found.update:
        yield from _update_warnings(found.update, found.curves, advice)
    for curve in found.curves:
        if curve.fails_along:
            yield finding(
                "instrument",
                f"The prediction of '{curve.instrument.name}' is not a number where the design fails, so the "
                "samples cannot show what it would read before a failure. Its intervals allow for any such "
                "reading, and it is not recommended. Make its formula give a number there too, or 1E+30 if no "
                "reading would ever come.",
                about=curve.instrument.name,
            )
        else:
            yield from _support_warnings(curve, target, advice)
            yield from _index_warnings(curve)
    if len(found.curves) > 1 and not recommended(found.curves) and not all(c.fails_along for c in found.curves):
        rare = "fail" if found.prior.pf < 0.5 else "are safe"
        yield finding("few-samples", f"Too few samples {rare} to say which instrument tells most. {advice}")
    if not one_unit(ranking(found.curves)):
        yield finding(
            "instrument", "The instruments have different units, so the RSI ranks them per SD of the reading."
        )


def _update_warnings(update: Posterior, curves: Sequence[Curve], advice: str) -> Iterator[Finding]:
    if update.point.rough:
        yield finding(
            "few-samples",
            f"Few samples that fit the observed readings fail, or fit at all, so the update is rough. {advice}",
        )
    elif not update.point.resolved and not any(curves[reading.instrument].fails_along for reading in update.observed):
        yield finding(
            "few-samples",
            f"Hardly any sample that fits the observed readings fails, so the update is only a bound. {advice}",
        )
    if any(curves[reading.instrument].fails_along and math.isfinite(reading.value) for reading in update.observed):
        yield finding(
            "failed-calculations",
            "The updated means and SDs leave out the samples in which the prediction failed along with the design.",
        )
    if len({reading.instrument for reading in update.observed}) < len(update.observed):
        yield finding(
            "instrument",
            "Readings of one instrument are taken to have independent errors. If they share one, give their mean.",
        )
    for reading in update.observed:
        curve = curves[reading.instrument]
        expected = curve.spread.mean + curve.instrument.error_mean
        sd = math.hypot(curve.spread.sd, curve.instrument.error_sd)
        occurred = math.isfinite(reading.value)
        if occurred and abs(reading.value - expected) > _SURPRISING * sd:
            yield finding(
                "instrument",
                f"'{curve.instrument.name}' = {reading.value:g} is over {_SURPRISING} SDs from the expected "
                f"{number_text(expected)}. Check the reading, and whether the model still describes the site.",
                about=curve.instrument.name,
            )


def _support_warnings(curve: Curve, target: float | None, advice: str) -> Iterator[Finding]:
    def listed(kind: str) -> str:
        return _listed([z for z, point in zip(curve.readings, curve.points, strict=True) if support(point) == kind])

    name = curve.instrument.name
    spread = curve.spread
    if spread.sd <= 1e-12 * abs(spread.mean):  # The prediction is constant but for rounding.
        yield finding(
            "constant-response",
            f"Where '{name}' has a prediction, that does not vary, so its value says nothing. Check its Cell.",
            about=name,
        )
    if outside := listed("out of reach"):
        yield finding(
            "few-samples",
            f"No Pf is given for '{name}' = {outside}: that is outside what the model produced in its samples, "
            f"which does not mean safe. Its predictions have a mean of {number_text(spread.mean)} and an SD of "
            f"{number_text(spread.sd)}.",
            about=name,
        )
    if few := listed("few samples"):
        yield finding(
            "few-samples", f"Few samples support '{name}' = {few}, so Pf is rough there. {advice}", about=name
        )
    bounds = [point for point in curve.points if support(point) == "bound only"]
    bounds_suffice = target and all(point.verdict(target) == "meets" for point in bounds)
    if bounds and not bounds_suffice:
        bounded = listed("bound only")
        yield finding(
            "few-samples",
            f"Hardly any failure sample comes near '{name}' = {bounded}, so Pf is only an upper bound there. {advice}",
            about=name,
        )
    if any(alarm.rough for alarm in curve.alarms):
        yield finding(
            "few-samples", f"Few samples lie near the alarm level of '{name}', so it is rough. {advice}", about=name
        )


def _index_warnings(curve: Curve) -> Iterator[Finding]:
    name = curve.instrument.name
    ends = (min(curve.readings), max(curve.readings))
    if not (index := curve.sensitivity):
        yield finding(
            "instrument",
            f"'{name}' has no RSI and is not ranked by it: that takes two readings with a Pf known to be above zero.",
            about=name,
        )
    elif index.span != ends:
        yield finding(
            "instrument",
            f"The RSI of '{name}' is taken from {_typed(index.span[0])} to {_typed(index.span[1])} only, because "
            "it takes the logarithm of Pf, and further out Pf is not known to be above zero.",
            about=name,
        )
