"""The numbers in the sentences of `monitor` and `investigate`, from small results that are made up for the purpose."""

import math
from dataclasses import replace

import numpy as np
import pytest

import geordb_xl as gx
from geordb_xl.analysis.investigation.response import find_response
from geordb_xl.analysis.investigation.where_to_sample import Investigation, InvestigationRequest, SamplingPoint
from geordb_xl.analysis.monitoring.curves import Alarm, Curve, Sensitivity
from geordb_xl.analysis.monitoring.evidence import Point
from geordb_xl.analysis.monitoring.outcome import Monitoring, Posterior
from geordb_xl.analysis.monitoring.readings import Observed, Spread
from geordb_xl.reports.investigate.description import describe_investigation
from geordb_xl.reports.monitor.description import Basis, describe_monitoring
from tests.analysis.wording import numbers, numbers_in
from tests.grounds import plain_study
from tests.problems import standard_normals
from tests.reports.constructed import estimate


def point(pf, samples=1000):
    return Point(estimate(pf), samples, samples / 10)


CURVE = Curve(
    instrument=gx.Instrument("d", error_mean=0.5, error_sd=0.4),
    spread=Spread(mean=3.0, sd=0.3, median=3.0),
    readings=(2.0, 3.0, 4.0),
    points=(point(0.002), point(0.01), point(0.06)),
    never=None,
    sensitivity=Sensitivity(1.7, 0.1, (2.0, 4.0)),
    alarms=(Alarm(3.1, rising=True, cautious=2.8, certain=3.3, rough=False),),
    stretches={"meets": [(2.0, 2.8)], "misses": [(3.3, 3.6), (4.0, 4.0)]},
    importance=(0.24, 0.02),
    fails_along=False,
)


def monitored(*curves, observed=None, repeats=None, engine="compiled", target=0.01):
    study = replace(standard_normals(1, target_pf=target, seed=7), instruments=[curve.instrument for curve in curves])
    update = Posterior((Observed(0, observed),), point(0.015), np.zeros(1), np.ones(1)) if observed else None
    found = Monitoring("bus", estimate(0.003), curves, update, samples=5000, evaluations=6000, errors=12)
    return describe_monitoring(Basis(study, 0, repeats, engine), found)


def test_pf_before_and_after_a_reading_and_with_none():
    report = monitored(replace(CURVE, never=point(0.0004)), observed=3.75)
    assert numbers(report, "After d = #...failure is #...misses the target of #") == [3.75, 0.015, 0.01]
    assert numbers(report, "Before any reading...is #...meets the target of #") == [0.003, 0.01]
    assert numbers(report, "no reading at all, Pf is #") == [0.0004]
    assert numbers(monitored(CURVE, target=None), "Before any reading...is #") == [0.003]


def test_the_index_and_the_alarm_level():
    report = monitored(CURVE)
    assert numbers(report, "Pf is # when 'd' reads #, and # at #...(RSI) of #") == [0.002, 2, 0.06, 4, 1.7]
    assert numbers(report, "removes #%") == [24]
    assert numbers(report, "passes the target of #...above #...set it at #") == [0.01, 3.1, 2.8]
    assert numbers(report, "meet it from # to #...miss it from # to # and at #") == [2, 2.8, 3.3, 3.6, 4]
    assert numbers(report, "unresolved at #") == [3]


def test_rough_alarm_levels_and_none():
    rough = replace(CURVE.alarms[0], rough=True)
    assert numbers(monitored(replace(CURVE, alarms=(rough,))), "between # and #") == [2.8, 3.3]
    assert numbers(monitored(replace(CURVE, alarms=(replace(rough, certain=None),))), "roughly #") == [3.1]
    assert numbers(monitored(replace(CURVE, alarms=())), "found for the target of #") == [0.01]
    assert numbers(monitored(replace(CURVE, alarms=(), stretches={})), "to meet the target of #") == [0.01]


@pytest.mark.parametrize("level", [1234.56789, 3.125e-9])
def test_a_reading_keeps_its_digits_at_any_scale(level):
    curve = replace(
        CURVE, readings=(level, 2 * level, 3 * level), sensitivity=None, stretches={"meets": [(level,) * 2]}
    )
    report = monitored(replace(curve, points=CURVE.points[1:2] * 3, spread=Spread(level, 1e-6 * level, level)))
    assert numbers(report, "unresolved at #") == [level]
    assert numbers(report, "meet it at #") == pytest.approx([level], rel=1e-7, abs=0)


def test_the_instrument_that_comes_next():
    others = [
        replace(CURVE, instrument=gx.Instrument(name, error_sd=1), importance=(share, 0.02))
        for name, share in (("e", 0.1), ("f", 0.22))
    ]
    report = monitored(CURVE, *others)
    assert numbers(report, "Of the # instruments...removes #%...from 'f' (#%)") == [3, 24, 22]


def test_a_reading_is_queried_beyond_the_number_of_sds_that_is_stated():
    """The expected reading is 3 + 0.5, and its SD is 0.5."""
    assert numbers(monitored(CURVE, observed=5.6), "= # is over # SDs from the expected #") == [5.6, 4, 3.5]
    assert not any("SDs from" in warning for warning in monitored(CURVE, observed=5.4).warnings)


def test_the_readings_with_poor_support_are_named():
    bound = Point(gx.Estimate(0, math.inf, (0, 0.02), bound=True), 150, 0)
    points = (bound, point(0.002), point(0.01), point(0.06, samples=30), *[Point(None)] * 8)
    report = monitored(replace(CURVE, readings=tuple(np.arange(1.0, 13)), points=points))
    assert numbers(report, "comes near 'd' = #") == [1]
    assert numbers(report, "samples support 'd' = #") == [4]
    assert numbers(report, "given for 'd' = #, #, #, #, #, # and # more") == [5, 6, 7, 8, 9, 10, 2]
    assert numbers(report, "mean of # and an SD of #") == [3, 0.3]
    assert numbers(report, "taken from # to #") == [2, 4]


def test_what_the_monitoring_was_found_from():
    report = monitored(CURVE, repeats=1500)
    assert numbers(report, "(# repeats), with seed #, from # evaluations") == [1500, 7, 6000]
    assert numbers(monitored(CURVE, engine="external"), "# imported samples") == [5000]
    facts = [f"{name}: {value}" for name, value in report.facts]
    assert numbers_in(facts, "Samples: # Evaluations: # Failed calculations: #") == [5000, 6000, 12]


def test_the_summary_of_an_investigation():
    """An index of 0.36 leaves 0.8 of the SD, and one of 0.75 leaves half."""
    study = plain_study(observations=[gx.Observation(0, -depth, 9) for depth in range(4)])
    study = replace(study, settings=gx.Settings(seed=7))
    modes = {"g": estimate(0.012), "other": estimate(0.001)}
    request = InvestigationRequest(study, None, find_response(study, None), 0, (0,), 1200, 3, None, modes=modes)
    points = tuple(SamplingPoint(study.fields[0], 0, y, index) for y, index in ((-6, 0.36), (-9, 0.5), (-12, 0.75)))
    found = Investigation(10.5, 1.25, estimate(0.024), 0.96, 14, {}, points, None, None, 8, ())
    report = describe_investigation(request, found, "compiled")
    assert numbers(report, "is Y = #...by #% on average (Sobol' index #)") == [-6, 20, 0.36]
    assert numbers(report, "# points together lower it by #% (index #)") == [3, 50, 0.75]
    assert numbers(report, "Pf of about #") == [0.012]
    assert numbers(report, "# observations...mean of # and an SD of #...failure is #") == [4, 10.5, 1.25, 0.024]
    assert numbers(report, "# simulations (seed #)...# terms...Q² = #") == [1200, 7, 14, 0.96]
    facts = [f"{name}: {value}" for name, value in report.facts]
    assert numbers_in(facts, "Samples: #...Failed calculations: #") == [1200, 8]
    for error, pattern in (((1.5, 0), "error SD of #"), ((0, 0.15), "error COV of #")):
        assert numbers(describe_investigation(replace(request, error=error), found, "compiled"), pattern) == [
            max(error)
        ]
