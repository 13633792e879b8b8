"""The baseline: the wall as one would write it in plain NumPy, with fresh samples for each design."""

import itertools

import numpy as np

SAMPLES = 1_000_000

rng = np.random.default_rng(1)
for a, b_h in itertools.product([0.2, 0.3, 0.4, 0.5, 0.6], [1.0, 1.2, 1.4, 1.6, 1.8]):
    z = rng.standard_normal((3, SAMPLES))
    phi = np.radians(35 + 3.5 * z[0])
    delta = np.radians(20 + 2 * (0.8 * z[0] + 0.6 * z[1]))
    c_a, slope, b = 100 + 15 * z[2], np.radians(10), a + b_h
    root = np.sqrt(np.sin(phi + delta) * np.sin(phi - slope) / np.cos(slope))
    thrust = 0.5 * (np.cos(phi) / (np.sqrt(np.cos(delta)) + root)) ** 2 * 18 * 6**2
    horizontal, vertical = thrust * np.cos(delta), thrust * np.sin(delta)
    overturning = (48 * b_h**2 + 144 * a * (b - a / 2) + vertical * b) / (2 * horizontal) < 1
    sliding = b * c_a / horizontal < 1
    print(a, b_h, overturning.mean(), sliding.mean(), (overturning | sliding).mean())
