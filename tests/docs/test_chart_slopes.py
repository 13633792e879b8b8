"""The NumPy slopes behind the design charts."""

import numpy as np
import pytest

from docs.build.slopes import Frictional, Undrained


def test_an_undrained_slope_needs_the_papers_strength():
    model = Undrained(35)
    assert model(np.full((1, len(model.slope.cells[0])), 36.3)) == pytest.approx([2.0], rel=0.025)


@pytest.mark.parametrize("wet", [False, True])
def test_bishops_equation_holds_on_every_circle(wet):
    slices = Frictional(30, 1.5, wet=wet).slices
    tan_phi = np.random.default_rng(1).uniform(0.5, 1, slices.cell.shape)
    factor, cos, sin = slices.bishop(tan_phi), np.cos(slices.alpha), np.sin(slices.alpha)
    resisting = 5 * slices.length * cos + (slices.weight - slices.uplift) * tan_phi
    total = np.sum(resisting / (cos + sin * tan_phi / factor[:, None]), axis=1)
    assert total / np.sum(slices.weight * sin, axis=1) == pytest.approx(factor, rel=1e-4)
