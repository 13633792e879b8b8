"""The worst slip circle of a slope with a weak seam, by 20 slices: as a workbook, and as NumPy."""

from dataclasses import dataclass

import numpy as np

from tests.studies import study_book

SLICES = 20
GAMMA = 19


@dataclass(frozen=True)
class Slope:
    """The toe is at the origin. A circle is given by its centre, in B1 and B2, and its lowest level, in B3.

    The inputs, in A1 to A4, are the cohesion and friction angle of the soil, and then of the seam.
    """

    height: float = 10
    length: float = 20
    seam: tuple[float, float] = (-4, -3)
    bishop: bool = False  # Bishop's method needs an equation at each circle, and the ordinary method does not.
    means: tuple[float, ...] = (25, 20, 12, 8)
    bounds: tuple[tuple[float, float], ...] = ((0, 20), (12, 35), (-8, -0.1))

    def workbook(self, folder, **listed):
        """`listed` makes design parameters of `height` or `length`, with these values."""
        bottom, top = self.seam
        places = {"height": "A7", "length": "A8"}
        cells = {f"A{n}": mean for n, mean in enumerate(self.means, 1)}
        cells |= {f"B{n}": (low + high) / 2 for n, (low, high) in enumerate(self.bounds, 1)}
        cells |= {"B4": 1.5, "A5": "=TAN(RADIANS(A2))", "A6": "=TAN(RADIANS(A4))", "C1": "=B2-B3"}
        cells |= {"A7": self.height, "A8": self.length}
        cells |= {"C2": "=B1-SQRT(C1^2-B2^2)", "C3": "=B1+SQRT(C1^2-(B2-A7)^2)", "C4": f"=(C3-C2)/{SLICES}"}
        cells |= {"C5": f"=SUM(L1:L{SLICES})/SUMPRODUCT(I1:I{SLICES},F1:F{SLICES})", "C6": "=C5-B4"}
        for n in range(1, SLICES + 1):
            columns = {
                "D": n - 0.5,
                "E": f"=$C$2+D{n}*$C$4",
                "F": f"=(E{n}-$B$1)/$C$1",
                "G": f"=SQRT(1-F{n}^2)",
                "H": f"=$B$2-$C$1*G{n}",
                "I": f"={GAMMA}*$C$4*MAX(MIN(MAX(E{n}*$A$7/$A$8,0),$A$7)-H{n},0)",
                "J": f"=IF(AND(H{n}>{bottom},H{n}<{top}),$A$3,$A$1)",
                "K": f"=IF(AND(H{n}>{bottom},H{n}<{top}),$A$6,$A$5)",
                "L": f"=J{n}*$C$4/G{n}+I{n}*G{n}*K{n}",
            }
            if self.bishop:
                columns["L"] = f"=(J{n}*$C$4+I{n}*K{n})/(G{n}+F{n}*K{n}/$B$4)"
            cells |= {f"{letter}{n}": entry for letter, entry in columns.items()}
        goals = [["=Model!C5", "min", f"=Model!B{n}", *bounds] for n, bounds in enumerate(self.bounds, 1)]
        if self.bishop:
            goals.append(["=Model!C6", 0, "=Model!B4", 0.2])
        covs = 0.3, 0.1, 0.3, 0.1
        variables = [
            [f"s{n}", "lognormal", mean, mean * cov, f"=Model!A{n}"]
            for n, (mean, cov) in enumerate(zip(self.means, covs, strict=True), 1)
        ]
        tables = {"variables": variables, "goals": goals, "modes": [["slip", "=Model!C5", "< 1"]]}
        if listed:
            tables["parameters"] = [[name, values, f"=Model!{places[name]}"] for name, values in listed.items()]
        return study_book(folder, cells, **tables)

    def samples(self, count):
        spread = np.array([[0.3], [0.1], [0.3], [0.1]])
        return np.array(self.means)[:, None] * np.exp(spread * np.random.default_rng(5).normal(size=(4, count)))

    def least_on_grid(self, samples, points):
        """Each sample's least factor of safety, on a grid of this many points along each axis."""
        across, *others = (np.linspace(*bounds, points) for bounds in self.bounds)
        y0, lowest = (axis.reshape(-1, 1) for axis in np.meshgrid(*others))
        return np.min([self._least(samples, x0, y0, lowest) for x0 in across], axis=0)

    def _least(self, samples, x0, y0, lowest):
        radius = y0 - lowest
        left = x0 - np.sqrt(radius**2 - y0**2)
        width = (x0 + np.sqrt(radius**2 - (y0 - self.height) ** 2) - left) / SLICES
        x = left + (np.arange(SLICES) + 0.5) * width
        sin = (x - x0) / radius
        cos = np.sqrt(1 - sin**2)
        base = y0 - radius * cos
        weight = GAMMA * width * np.maximum(np.clip(x * self.height / self.length, 0, self.height) - base, 0)
        in_seam = (base > self.seam[0]) & (base < self.seam[1])
        driving = (weight * sin).sum(axis=1, keepdims=True)
        strengths = np.array(samples)
        strengths[1::2] = np.tan(np.radians(samples[1::2]))
        terms = [(part * soil).sum(axis=1) for soil in (~in_seam, in_seam) for part in (width / cos, weight * cos)]
        factors = np.transpose(terms) @ strengths / driving
        if self.bishop:  # Its least value is among the circles that the ordinary method ranks lowest.
            at = np.argpartition(factors, 50, axis=0)[:50]
            factors = np.take_along_axis(factors, at, axis=0)[..., None]
            c, friction = (np.where(in_seam[at], strengths[n + 2, :, None], strengths[n, :, None]) for n in (0, 1))
            resisting, cos, sin = c * width[at] + weight[at] * friction, cos[at], sin[at]
            for _ in range(8):
                factors = (resisting / (cos + sin * friction / factors)).sum(axis=2, keepdims=True) / driving[at]
            factors = factors[..., 0]
        return factors.min(axis=0)
