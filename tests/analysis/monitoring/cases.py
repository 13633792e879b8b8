"""Monitoring problems as plain NumPy functions, with answers that owe nothing to the package."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import lambertw, ndtr

import geordb_xl as gx
from tests.problems import standard_normals


@dataclass(frozen=True)
class LinearGaussian:
    """The margin is beta - s and the prediction a standard normal that correlates with s by `rho`."""

    beta: float
    rho: float = 0.7
    error_sd: float = 0.3
    error_mean: float = 0.5
    variables: int = 2

    def study(self, values=(), **settings):
        instrument = gx.Instrument("d", error_mean=self.error_mean, error_sd=self.error_sd, values=values)
        return replace(standard_normals(self.variables, **settings), instruments=[instrument])

    def __call__(self, *x):
        s = sum(x[:-1]) / np.sqrt(len(x) - 1)
        return self.beta - s, self.rho * s + np.sqrt(1 - self.rho**2) * x[-1]

    def posterior(self, reading):
        """The mean and SD of s."""
        variance = 1 + self.error_sd**2
        return self.rho * (np.asarray(reading) - self.error_mean) / variance, np.sqrt(1 - self.rho**2 / variance)

    def pf(self, reading):
        mean, sd = self.posterior(reading)
        return ndtr((mean - self.beta) / sd)

    def monitor(self, values=(), target_pf=None, **options):
        return gx.monitor(self.study(values, target_pf=target_pf), model=self, **{"seed": 1, **options})


def assert_matches(found, exact, most_cov):
    """Within 3.5 standard errors, which are themselves small enough for that to mean something."""
    pf, cov = np.array(found["pf"], float), np.array(found["cov"], float)
    assert np.all(cov < most_cov), cov
    assert np.all(np.abs(np.log(pf / exact)) < 3.5 * cov), (pf, exact, cov)


LEVEE_READINGS = [2.1, 2.28, 2.46, 2.64, 2.82, 3.0, 3.18, 3.36, 3.54, 3.72, 3.9]
# From 2e7 samples, with the water level integrated exactly.
LEVEE_PF = [0.00211, 0.00413, 0.00748, 0.0129, 0.0214, 0.0340, 0.0517, 0.0754, 0.106, 0.143, 0.188]
LEVEE = gx.Study(
    variables=[
        gx.Variable("h", "gumbel", mean=2.67, sd=0.38),
        gx.Variable("h_p", mean=0.3, sd=0.1),
        gx.Variable("d", "lognormal", mean=3, sd=0.5),
        gx.Variable("m_u", "lognormal", mean=1, sd=0.1),
        gx.Variable("gamma_sat", mean=20, sd=1),
        gx.Variable("lambda", "lognormal", mean=0.8, sd=0.1),
    ],
    modes=[gx.FailureMode("uplift")],
    instruments=[gx.Instrument("head", error_sd=0.1, values=LEVEE_READINGS)],
)


def levee(h, h_p, d, m_u, gamma_sat, damping):
    return m_u * d * (gamma_sat / 10 - 1) - damping * (h - h_p), h_p + damping * (3.9 - h_p)


def rainfall_directly(count, rng):
    """Whether the rainfall slope fails, and its ponding time. Green and Ampt's equation is solved in closed form."""

    def lognormal(mean, cov):
        return rng.lognormal(np.log(mean / np.hypot(1, cov)), np.sqrt(np.log1p(cov**2)), count)

    k, deficit, light, storm = lognormal(0.005, 0.6), lognormal(0.2, 0.15), lognormal(0.01, 0.1), lognormal(0.03, 0.3)
    s, rain = lognormal(0.2, 0.3) * deficit, storm * lognormal(12, 0.3)
    friction, cohesion = np.tan(np.radians(rng.normal(32, 1.92, count))), lognormal(2.5, 0.2)
    slope = np.radians(20)

    def fails(infiltration, at):
        depth = infiltration / deficit[at]
        strength = cohesion[at] + (19.5 - 9.81) * depth * np.cos(slope) ** 2 * friction[at]
        return strength < 19.5 * depth * np.sin(slope) * np.cos(slope)

    failed = fails(rain, slice(None))  # if all the rain soaked in
    ponded = s * k / np.maximum(storm - k, 1e-12)
    at = np.flatnonzero(failed & (ponded < rain))
    start = 1 + ponded[at] / s[at]
    total = start - np.log(start) + k[at] * (rain[at] - ponded[at]) / storm[at] / s[at]
    failed[at] = fails(s[at] * (-lambertw(-np.exp(-total), -1).real - 1), at)
    return failed, np.where(light > k, s * k / (light * (light - k)), np.inf)
