"""The speed of VBA functions, on one thread: beside the same sums as formulas, and beside pyopenvba's interpreter."""

import numpy as np

from tests.benchmarks.measure import cpu_times, main, sentence, target
from tests.formula import books
from tests.formula.vba import projects
from tests.formula.vba.public import Comparison

BEARING = """
Function F(c As Double, phi As Double, gamma As Double, B As Double, D As Double) As Double
    Dim angle As Double, Nq As Double, Nc As Double, Ngamma As Double
    angle = phi * WorksheetFunction.Pi() / 180
    Nq = Exp(WorksheetFunction.Pi() * Tan(angle)) * Tan(Atn(1) + angle / 2) ^ 2
    If phi > 0 Then Nc = (Nq - 1) / Tan(angle) Else Nc = 5.14
    Ngamma = 2 * (Nq + 1) * Tan(angle)
    F = c * Nc + gamma * D * Nq + 0.5 * gamma * B * Ngamma
End Function
"""
FOOTING = {"A1": 10, "A2": 30, "A3": 18, "A4": 2, "A5": 1}
AS_FORMULAS = {
    "B1": "=A2*PI()/180",
    "B2": "=EXP(PI()*TAN(B1))*TAN(ATAN(1)+B1/2)^2",
    "B3": "=IF(A2>0,(B2-1)/TAN(B1),5.14)",
    "B4": "=2*(B2+1)*TAN(B1)",
    "B5": "=A1*B3+A3*A5*B2+0.5*A3*A4*B4",
}
BISECTION = """
Function F(flow As Double, slope As Double) As Double
    Dim low As Double, high As Double, depth As Double
    high = 20
    Do While high - low > 0.000000001
        depth = (low + high) / 2
        If Discharge(depth, slope) > flow Then high = depth Else low = depth
    Loop
    F = depth
End Function
Function Discharge(depth As Double, slope As Double) As Double
    Discharge = 3 * depth * (3 * depth / (3 + 2 * depth)) ^ (2 / 3) * Sqr(slope) / 0.015
End Function
"""


def bearing_capacity(bench):
    samples = np.random.default_rng(1).normal([[10], [30], [18]], [[2], [3], [1]], (3, 1_000_000))
    function = projects.model(BEARING, "=F(A1,A2,A3,A4,A5)", FOOTING, "A1 A2 A3")
    formulas = books.model(FOOTING | AS_FORMULAS, "A1 A2 A3", "B5")
    np.testing.assert_allclose(function(*samples), formulas(*samples), rtol=1e-12)
    in_vba, as_formulas = cpu_times(lambda: function(*samples), lambda: formulas(*samples), repeats=20)
    sentence(f"takes {in_vba / as_formulas:.1f} times as long as the same sums in cells")
    yield target("Bearing capacity in VBA, over the same formulas", in_vba / as_formulas, at_most=2)


def speed_up(name, ours, count, theirs, few):
    our_rate, their_rate = np.divide([count, few], cpu_times(ours, theirs, repeats=3))
    return target(f"{name}: {our_rate:,.0f} calls a second; over the interpreter", our_rate / their_rate, at_least=100)


def bisection(bench):
    samples = np.random.default_rng(1).uniform([[1], [0.001]], [[20], [0.01]], (2, 100_000))
    model, few = projects.model(BISECTION, "=F(A1,A2)", {"A2": 0.002}, "A1 A2"), samples[:, :50]
    np.testing.assert_allclose(model(*few)[0], projects.interpreted(BISECTION, *few), rtol=1e-12)
    yield speed_up("Bisection", lambda: model(*samples), 100_000, lambda: projects.interpreted(BISECTION, *few), 50)


def center_span(bench):
    comparison = Comparison(next(bench.public("workbooks/engineering").glob("*General_Beam*")), "Data!U188")
    samples = comparison.samples(50_000)
    np.testing.assert_allclose(comparison.model(*samples[:, 0])[0], comparison.by_interpreter(samples[:, 0]), 1e-12)
    yield speed_up("center_span", lambda: comparison.model(*samples), 50_000, comparison.interpret, 1)


if __name__ == "__main__":
    main(bearing_capacity, bisection, center_span)
