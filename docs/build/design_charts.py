"""Draw the design charts of Lo and Leung (2018) over their Table 1. Run this file with no arguments."""

import io
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image
from slopes import Frictional, Undrained

import geordb_xl as gx

IMAGES = Path(__file__).resolve().parents[1] / "images"

ANGLES, FACTORS = (20, 30, 35, 40), (1.0, 1.5, 2.0)
LENGTHS_X, LENGTHS_Y = (0.5, 2, math.inf), (0.25, 0.5)  # over the slope's width and its height
COVS = {"undrained": (0.15, 0.4), "dry": (0.05, 0.1), "wet": (0.05, 0.1)}
SAMPLES = {"undrained": 4000, "dry": 1000, "wet": 1000}
TITLES = {"undrained": "Undrained slopes", "dry": "Dry c-φ slopes", "wet": "c-φ slopes with a water table"}
RESIDUALS = np.arange(-1.5, 2.01, 0.25)
COLOURS, DASHES = ("#0072B2", "#D55E00", "#009E73"), ("--", "-")


@dataclass(frozen=True)
class Case:
    soil: str
    angle: float
    factor: float
    cov: float
    length_x: float
    length_y: float
    q2: float
    depth: float  # of the best point below the crest, over the height
    distance: float  # of the best point from the toe, over the width
    mean: np.ndarray  # of FS, at RESIDUALS
    sd: np.ndarray


def investigate(
    model: Undrained | Frictional, mean: float, cov: float, lengths: tuple[float, float], **options
) -> dict:
    slope, (x, y) = model.slope, model.slope.cells
    length_x, length_y = lengths[0] * slope.width, lengths[1] * slope.height
    field = gx.RandomField("strength", "lognormal", mean=mean, cov=cov, x=x, y=y, length_x=length_x, length_y=length_y)
    study = gx.Study(fields=[field], modes=[gx.FailureMode("FS", "< 1")])
    return gx.investigate(study, model=model, seed=1, **options).data


def cases_of(soil: str, angle: float) -> Iterator[Case]:
    """An undrained FS is proportional to the mean strength, so one simulation serves all three factors."""
    if soil == "undrained":
        undrained = Undrained(angle)
        series = [(undrained, undrained.mean_for(1), {factor: factor for factor in FACTORS})]
    else:
        models = {factor: Frictional(angle, factor, wet=soil == "wet") for factor in FACTORS}
        series = [(model, model.mean, {factor: 1}) for factor, model in models.items()]
    for (model, mean, scales), cov, *lengths in itertools.product(series, COVS[soil], LENGTHS_X, LENGTHS_Y):
        result, slope = investigate(model, mean, cov, lengths, samples=SAMPLES[soil]), model.slope
        point, functions = result["points"][0], result["functions"]
        place = 1 - point["y"] / slope.height, point["x"] / slope.width
        curves = np.array([np.interp(RESIDUALS, functions["residuals"], functions[key]) for key in ("mean", "sd")])
        for factor, scale in scales.items():
            yield Case(soil, angle, factor, cov, *lengths, result["q2"], *place, *(scale * curves))


def gather(cases: list[Case], quantity: str, **wanted) -> np.ndarray:
    """One row for each case that has the wanted values."""
    return np.array([getattr(case, quantity) for case in cases if wanted.items() <= vars(case).items()])


def draw_positions(cases: list[Case]) -> None:
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    bounded = [case for case in cases if case.length_x < math.inf]  # Otherwise any distance is as good.
    for soil, (upper, lower) in zip(COVS, figure.subplots(2, 3, sharex=True).T, strict=True):
        for (axes, quantity, among), (cov, colour) in itertools.product(
            ((upper, "depth", cases), (lower, "distance", bounded)), zip(COVS[soil], COLOURS, strict=False)
        ):
            values = np.array([gather(among, quantity, soil=soil, cov=cov, angle=angle) for angle in ANGLES])
            axes.plot(ANGLES, values.mean(axis=1), "o-", color=colour, label=f"COV {cov}")
            axes.fill_between(ANGLES, values.min(axis=1), values.max(axis=1), color=colour, alpha=0.15, linewidth=0)
        upper.set(title=TITLES[soil], ylabel="Depth below the crest, D / H")
        upper.invert_yaxis()
        upper.legend()
        lower.set(xlabel="Slope angle (degrees)", ylabel="Distance from the toe, L / W")
        lower.set_ylim(min(0, lower.get_ylim()[0]), max(1, lower.get_ylim()[1]))
    save(figure, "positions")


def draw_curves(cases: list[Case], soil: str) -> None:
    figure = Figure(figsize=(9, 9.5), layout="constrained")
    figure.suptitle(f"{TITLES[soil]}: FS, given one sample at the best position", fontweight="bold")
    grid = figure.subplots(4, 3, sharex=True, sharey="row")
    for row, (cov, quantity) in zip(grid, itertools.product(COVS[soil], ("mean", "sd")), strict=True):
        row[0].set_ylabel("Mean of FS" if quantity == "mean" else "SD of FS")
        for axes, length_x in zip(row, LENGTHS_X, strict=True):
            axes.set_title(f"COV {cov}, Lx = {'∞' if length_x == math.inf else f'{length_x} W'}", fontsize=10)
            lines = itertools.product(zip(FACTORS, COLOURS, strict=True), zip(LENGTHS_Y, DASHES, strict=True))
            for (factor, colour), (length_y, dashes) in lines:
                curves = gather(
                    cases, quantity, soil=soil, cov=cov, factor=factor, length_x=length_x, length_y=length_y
                )
                axes.plot(RESIDUALS, curves.mean(axis=0), dashes, color=colour)
    for axes in grid[-1]:
        axes.set_xlabel("e′ = (value found − mean) / SD")
    keys = [Line2D([], [], color=c, label=f"Deterministic FS {f}") for f, c in zip(FACTORS, COLOURS, strict=True)]
    keys += [Line2D([], [], color="grey", ls=d, label=f"Ly = {y} H") for y, d in zip(LENGTHS_Y, DASHES, strict=True)]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, fontsize=9)
    save(figure, soil)


def save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(picture := io.BytesIO(), dpi=100)
    small = Image.open(picture).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(IMAGES / f"charts-{name}.png", optimize=True)


def print_examples(cases: list[Case]) -> None:
    def read(residual: float, **wanted) -> str:
        curves = (gather(cases, key, soil="undrained", factor=1.5, **wanted).mean(axis=0) for key in ("mean", "sd"))
        return "mean {:.3f}, SD {:.3f}".format(*(np.interp(residual, RESIDUALS, curve) for curve in curves))

    print("Worked example, from the charts:", read(-0.4, cov=0.4, length_x=2, length_y=0.5))
    result = investigate(Undrained(30), 27, 0.4, (2, 0.5), observed={(4.3, -2.5): 22.7}, samples=20_000)
    print("Worked example, simulated: mean {mean:.3f}, SD {sd:.3f}, Pf {pf:.3f}".format(**result))
    print("James Bay:", read(0, length_x=0.5, length_y=0.25))
    print("James Bay, with longer correlation:", read(0, length_x=math.inf, length_y=0.5))
    for soil in COVS:
        q2 = gather(cases, "q2", soil=soil)
        print(f"{TITLES[soil]}: Q² {q2.min():.2f} to {q2.max():.2f}, below 0.9 in {np.mean(q2 < 0.9):.0%}")
    print(
        "Mean φ at 30° and FS 1.5, dry and wet:", *(f"{Frictional(30, 1.5, wet=wet).mean:.1f}" for wet in (False, True))
    )


def main() -> None:
    cases = [case for soil, angle in itertools.product(COVS, ANGLES) for case in cases_of(soil, angle)]
    draw_positions(cases)
    for soil in COVS:
        draw_curves(cases, soil)
    print_examples(cases)


if __name__ == "__main__":
    main()
