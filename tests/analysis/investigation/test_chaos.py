import numpy as np
import pytest

from geordb_xl.analysis.investigation.chaos import fit_expansion, held_out_q2

SIZES = 0.8 ** np.arange(30)


def normals(seed, samples):
    return np.random.default_rng(seed).standard_normal((len(SIZES), samples))


def test_a_sparse_polynomial_is_recovered():
    def polynomial(u):
        return 2 + 3 * u[0] - u[25] + 0.5 * (u[1] ** 2 - 1) + u[2] * u[7]

    expansion = fit_expansion(normals(1, 300), polynomial(normals(1, 300)), SIZES)
    assert expansion(normals(2, 20)) == pytest.approx(polynomial(normals(2, 20)))
    assert (expansion.mean, expansion.variance) == pytest.approx((2, 9 + 1 + 0.5 + 1))


def test_q2_finds_nothing_in_noise():
    assert held_out_q2(normals(1, 300), np.random.default_rng(2).standard_normal(300), SIZES) < 0.01


def test_q2_is_what_fresh_samples_show():
    def kinked(u):
        return np.min((np.random.default_rng(0).normal(1, 1.5, (8, 30)) * SIZES) @ u, axis=0)

    u, fresh = normals(1, 600), normals(2, 20_000)
    squares = (fit_expansion(u, kinked(u), SIZES)(fresh) - kinked(fresh)) ** 2 / kinked(fresh).var()
    assert held_out_q2(u, kinked(u), SIZES) == pytest.approx(1 - squares.mean(), abs=3 * squares.std() / np.sqrt(600))
