"""A figure as a PNG picture or as SVG. The only module that imports matplotlib."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogFormatter, MaxNLocator, NullFormatter, NullLocator

from geordb_xl.core.arrays import Floats
from geordb_xl.core.files import MAKER
from geordb_xl.reports.document import Bars, CellMap, Figure, Histogram, Line, Panel, Points, Rule, Tornado
from geordb_xl.reports.formatting import LEAST_SHOWN, printable

DOTS_PER_INCH = 160  # This trades the sharpness of small text against the size of the results workbook.
WIDTH = 7.2  # This is a printed page's width inside its margins, in inches, so text is printed at its nominal size.
# The colours of Okabe and Ito (2008), "Color Universal Design", which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#B5A800")
_ALERT = "#B2182B"
_POINTS: dict[str, dict[str, Any]] = {
    "cloud": {"s": 7, "alpha": 0.35, "linewidths": 0},
    "dot": {"s": 20, "zorder": 3},
    "star": {"s": 150, "marker": "*", "color": _ALERT, "edgecolors": "white", "linewidths": 0.7, "zorder": 5},
    "ring": {"s": 110, "facecolors": "none", "edgecolors": _ALERT, "linewidths": 1.2, "zorder": 5},
    "bound": {"s": 22, "marker": "v", "facecolors": "none", "edgecolors": "#555555", "zorder": 3},
    "rug": {"s": 90, "marker": "|", "color": "#222222", "linewidths": 1.1, "zorder": 4},
    "meets": {"s": 24, "color": "#00795A", "linewidths": 0, "zorder": 3},
    "misses": {"s": 20, "marker": "x", "color": "#777777", "linewidths": 1, "zorder": 3},
    "undecided": {"s": 22, "marker": "D", "color": "#E69F00", "linewidths": 0, "zorder": 3},
}
_FONTS = (  # Each supplies the characters that those before it lack.
    "Arial",
    "Liberation Sans",
    "DejaVu Sans",
    "Microsoft YaHei",
    "SimHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Arial Unicode MS",
    "Noto Sans CJK JP",
)
# A label with more characters than its place has room for is wrapped, so that it does not squeeze the plot.
_LEGEND_WIDTH = 48
_NAME_WIDTH = 28  # This is for the name of a bar or a tick.
_MOST_LINES = 3
_PER_INCH = 14  # About this many characters of a label fit along an inch of an axis, less its margins.
_ACROSS = 120  # About this many characters of a label fit across the figure.
_DISTINCT_PLACES = 200  # Points that are closer than 1/200 of their range on both axes look like one.
_FINELY_TICKED = 3  # On a log axis of more decades than this, minor ticks are crowded and slow to draw.
_STYLE = {
    "figure.constrained_layout.wspace": 0.06,
    "font.size": 8,
    "axes.edgecolor": "#666666",
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "xtick.color": "#333333",
    "ytick.color": "#333333",
    "text.parse_math": False,  # A name may hold $ and backslashes.
    "svg.fonttype": "none",  # Text stays text, which can be searched and copied.
}


class _PlainLogarithms(LogFormatter):
    """Labels the ticks of a log axis as a spreadsheet would: 1e-05, 0.01, 1,000."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):  # Matplotlib leaves this tick without a label.
            return ""
        return f"{x:,.10g}" if 1e-3 <= x < 1e7 else f"{x:.0e}"


def draw(figure: Figure) -> bytes:
    """The figure under its title, as PNG."""
    options = {"dpi": DOTS_PER_INCH, "metadata": {"Software": MAKER}, "pil_kwargs": {"compress_level": 3}}
    return _rendered(figure, figure.title, format="png", **options)


def svg(figure: Figure, prefix: str) -> str:
    """The figure as an `<svg>` element for an HTML page, with no title. `prefix` keeps its ids apart from others'.

    Matplotlib escapes all text, so only its own tags are changed here.
    """

    def tidied(tag: re.Match[str]) -> str:
        text = re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag[0]).replace("xlink:href", "href")
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", text)

    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    document = _rendered(figure, "", format="svg", metadata=no_metadata).decode()
    element = re.sub(r"<style.*?</style>", "", document[document.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub("<[^>]*>", tidied, element)


def _rendered(figure: Figure, title: str, **options: Any) -> bytes:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    # A fixed salt gives the SVG the same ids every time.
    style: Any = {**_STYLE, "font.family": [font for font in _FONTS if font in installed], "svg.hashsalt": MAKER}
    columns = _columns(figure.panels)
    picture = io.BytesIO()
    rows = math.ceil(len(figure.panels) / columns)
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive values|Attempting to set identical")
        # Heights are in inches. Panels that share a row are narrower, so they are also drawn lower.
        height = max(_height(panel, 2.6 if columns == 1 else 1.9) for panel in figure.panels)
        margin = 0.4 if title else 0.15
        canvas = Canvas(figsize=(WIDTH, margin + rows * height), layout="constrained")
        if title:
            canvas.suptitle(printable(textwrap.fill(title, 100, max_lines=2)), fontsize=9.5, fontweight="bold")
        for number, panel in enumerate(figure.panels, 1):
            _draw_panel(canvas.add_subplot(rows, columns, number), panel, _ACROSS // columns, height)
        _add_legends(canvas)
        canvas.savefig(picture, **options)
    return picture.getvalue()


def _columns(panels: Sequence[Panel]) -> int:
    """How many panels to put in a row, with the rows filled evenly.

    A map needs the whole width. Densities have no vertical scale, so four fit where three other panels do.
    """
    if any(isinstance(layer, CellMap) for panel in panels for layer in panel.layers):
        return 1
    most = 3 if any(panel.y_numbers for panel in panels) else 4
    if any("\n" in name for panel in panels for name in _bar_names(panel)):  # Long names leave little room for bars.
        most = 2
    return math.ceil(len(panels) / math.ceil(len(panels) / most))


def _label(text: str, width: int = _LEGEND_WIDTH) -> str:
    """The text, wrapped and made printable. If it is very long it loses its middle, as names often differ at the end.

    A leading underscore gets a space before it, since matplotlib leaves such labels out of a legend.
    """
    lines = textwrap.wrap(printable(text), width)
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], "…" + printable(text)[1 - width :]]
    wrapped = "\n".join(lines)
    return f" {wrapped}" if wrapped.startswith("_") else wrapped


def _names(names: Sequence[str]) -> list[str]:
    """The labels of bars or ticks. Any that shortening would make alike are given in full."""
    short = [_label(name, _NAME_WIDTH) for name in names]
    return [
        textwrap.fill(printable(name), _NAME_WIDTH) if short.count(label) > 1 else label
        for name, label in zip(names, short, strict=True)
    ]


def _draw_panel(axes: Any, panel: Panel, characters: int, height: float) -> None:
    """Draw a panel that is about `characters` wide and `height` inches high."""
    across = int(0.8 * characters)  # The vertical scale takes the rest.
    axes.set(xlabel=_label(panel.x_label, across), ylabel=_label(panel.y_label, int(_PER_INCH * height)))
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(_PlainLogarithms())
            axis.set_minor_formatter(_PlainLogarithms())
    beside = max((len(line) for name in _bar_names(panel) for line in name.split("\n")), default=0)
    axes.set_title(
        _label(panel.title, min(across, max(characters - beside, characters // 2))), fontsize=8.5, fontweight="bold"
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    colours = cycle(_COLOURS)
    for layer in panel.layers:
        _PAINTERS[type(layer)](axes, layer, colours)
    if panel.log_y and axes.get_ylim()[0] < LEAST_SHOWN < axes.get_ylim()[1] / 100:
        axes.set_ylim(LEAST_SHOWN, min(axes.get_ylim()[1], 2))
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log" and np.ptp(np.log10(axis.get_view_interval())) > _FINELY_TICKED:
            axis.set_minor_locator(NullLocator())
    if panel.x_names:
        _name_ticks(axes, panel.x_names, characters)
    else:
        _thin_ticks(axes.xaxis, across)
    if not panel.y_numbers:
        axes.set(yticks=[], ylim=(0, 1.3 * axes.get_ylim()[1]))  # The room above a density is for its legend.
        axes.spines["left"].set_visible(False)


def _thin_ticks(axis: Any, characters: int) -> None:
    """Take ticks off a horizontal axis whose numbers would run into each other."""
    if axis.get_scale() == "log":
        if np.ptp(np.log10(axis.get_view_interval())) > 0.5 and characters < _ACROSS / 2:
            axis.set_minor_formatter(NullFormatter())
        return
    numbers = axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
    room = characters // (2 + max(map(len, numbers), default=0))
    if len(numbers) > room:
        axis.set_major_locator(MaxNLocator(max(room - 1, 2), steps=[1, 2, 5, 10]))


def _name_ticks(axes: Any, names: Sequence[str], characters: int) -> None:
    """Label the x axis with names. They are slanted if they do not fit side by side, and thinned out if many."""
    # A slanted name takes about the width of four characters.
    places = range(0, len(names), math.ceil(4 * len(names) / characters))
    labels = _names([names[place] for place in places])
    widest = max(len(line) for label in labels for line in label.split("\n"))
    crowded = len(labels) * (2 + widest) > 0.8 * characters
    if crowded:
        axes.set_xticks(places, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, labels)


def _height(panel: Panel, usual: float) -> float:
    """The panel's height in inches. A bar chart grows with its bars, and a density needs less than `usual`."""
    if names := _bar_names(panel):
        lines = 1 + max(name.count("\n") for name in names)
        return 0.65 + (0.07 + 0.13 * lines) * len(names)
    return usual if panel.y_numbers else 1.3


def _bar_names(panel: Panel) -> list[str]:
    return _names([name for layer in panel.layers if isinstance(layer, Bars | Tornado) for name in layer.names])


def _add_legends(canvas: Canvas) -> None:
    """Put one legend under the figure, where it hides nothing, or one in each panel if their labels differ."""
    legends = [axes.get_legend_handles_labels() for axes in canvas.axes]
    handles, labels = max(legends, key=lambda legend: len(legend[1]))
    if labels and all(set(own) <= set(labels) for _, own in legends):
        # About 130 characters fit across the figure, and each label's symbol and spacing take about 8.
        columns = max(1, min(len(labels), 130 * len(labels) // sum(8 + len(label) for label in labels)))
        balanced = math.ceil(len(labels) / math.ceil(len(labels) / columns))
        canvas.legend(handles, labels, loc="outside lower center", ncols=balanced, frameon=False)
        return
    for axes, (_, own) in zip(canvas.axes, legends, strict=True):
        if own:
            above = {} if len(axes.get_yticks()) else {"loc": "upper right", "ncols": 2, "borderaxespad": 0}
            style = {"fontsize": 7, "framealpha": 0.8, "edgecolor": "none", "columnspacing": 0.8, "handlelength": 1.5}
            axes.legend(**{**style, "ncols": 2 if len(own) > 5 else 1, **above})


def _line(axes: Any, line: Line, colours: Iterator[str]) -> None:
    colour = next(colours)
    style = "--" if line.dashed else "-"
    axes.plot(
        line.x,
        line.y,
        style,
        marker="o" if line.markers else "",
        ms=3,
        color=colour,
        label=_label(line.label),
    )
    if line.filled:
        axes.fill_between(line.x, 0, line.y, color=colour, alpha=0.15, linewidth=0)
    if line.band:
        low, high = (np.asarray(edge, float) for edge in line.band)
        if axes.get_yscale() == "log":  # A band down to 0 would stretch the axis without end.
            y = np.asarray(line.y, float)
            low = np.maximum(low, np.min(y, where=y > 0, initial=np.inf) / 5)
        axes.fill_between(line.x, low, high, color=colour, alpha=0.18, linewidth=0)


def _points(axes: Any, points: Points, colours: Iterator[str]) -> None:
    colour = {"color": next(colours)} if points.kind in ("cloud", "dot") else {}
    if np.size(points.x) and points.kind == "rug":
        foot = np.full(np.size(points.x), 0.05)
        place = axes.get_xaxis_transform()
        axes.scatter(points.x, foot, label=_label(points.label), transform=place, **_POINTS["rug"])
    elif np.size(points.x):
        axes.scatter(*_distinct(axes, points), label=_label(points.label), **colour, **_POINTS[points.kind])
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for name, x, y in zip(points.names, np.ravel(points.x), np.ravel(points.y), strict=False):
        axes.annotate(_label(name), (x, y), (8, 4), textcoords="offset points", fontsize=8, bbox=backing, zorder=6)


def _distinct(axes: Any, points: Points) -> Floats:
    """The points that a reader could tell apart, with shape (2, points), so that many designs make no huge SVG."""
    xy = np.array([np.ravel(points.x), np.ravel(points.y)], float)
    with np.errstate(all="ignore"):
        scaled = np.array(
            [axis.get_transform().transform(v) for axis, v in zip((axes.xaxis, axes.yaxis), xy, strict=True)]
        )
    finite = np.isfinite(scaled).all(axis=0)
    if finite.sum() <= _DISTINCT_PLACES:
        return xy
    scaled, xy = scaled[:, finite], xy[:, finite]
    places = np.round(_DISTINCT_PLACES * scaled / np.maximum(np.ptp(scaled, axis=1, keepdims=True), 1e-30))
    return xy[:, np.unique(places, axis=1, return_index=True)[1]]


def _bars(axes: Any, bars: Bars, colours: Iterator[str]) -> None:
    places = np.arange(len(bars.names))
    drawn = axes.barh(places, bars.values, color=next(colours), height=0.6)
    axes.bar_label(drawn, fmt="%.1e" if axes.get_xscale() == "log" else "%.3g", padding=3, fontsize=8)
    axes.set_yticks(places, _names(bars.names))
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.margins(x=0.16)
    # A log axis has no zero. Starting it close to the shortest bar would exaggerate the differences.
    if axes.get_xscale() == "log":
        axes.update_datalim([(np.min(bars.values) / 10, 0), (np.max(bars.values), 0)])
    axes.grid(False, axis="y")


def _tornado(axes: Any, tornado: Tornado, colours: Iterator[str]) -> None:
    places = np.arange(len(tornado.names))
    for ends, label, shift in zip((tornado.low, tornado.high), tornado.labels, (-0.17, 0.17), strict=True):
        swings = np.asarray(ends, float) - tornado.centre
        axes.barh(places + shift, swings, 0.34, tornado.centre, color=next(colours), label=_label(label))
    axes.axvline(tornado.centre, color="#333333", linewidth=0.8)
    axes.set_yticks(places, _names(tornado.names))
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")


def _histogram(axes: Any, histogram: Histogram, colours: Iterator[str]) -> None:
    values = np.asarray(histogram.values, float)
    if len(values := values[np.isfinite(values)]):
        # The extreme 0.1% at each end is left out, so that outliers do not squeeze the rest into a few bins.
        low, high = np.quantile(values, [0.001, 0.999])
        if high - low <= 1e-6 * abs(high):  # A response that is constant but for rounding gets a range of ±1%.
            low = low - (abs(low) or 1) / 100
            high = high + (abs(high) or 1) / 100
        counts, edges = np.histogram(values, min(60, 5 + math.isqrt(len(values))), (low, high))
        axes.stairs(100 * counts / len(values), edges, fill=True, color=next(colours), alpha=0.75)


def _rule(axes: Any, rule: Rule, colours: Iterator[str]) -> None:
    """Draw a reference line. A panel's first one is red and dashed, and later ones are dark grey and dotted."""
    line = axes.axvline if rule.axis == "x" else axes.axhline
    first = not any(other.get_color() == _ALERT for other in axes.lines)
    style = {"color": _ALERT, "linestyle": "--"} if first else {"color": "#333333", "linestyle": ":"}
    line(rule.value, linewidth=1.2, label=_label(rule.label), **style)


def _cell_map(axes: Any, cells: CellMap, colours: Iterator[str]) -> None:
    """Draw the cells as a mesh if they fill at least a fifth of a rectangular grid, and otherwise as markers."""
    x, y, values = (np.asarray(part, float) for part in (cells.x, cells.y, cells.values))
    (xs, column), (ys, row) = (np.unique(part.round(9), return_inverse=True) for part in (x, y))
    if min(len(xs), len(ys)) > 1 and len(xs) * len(ys) <= 5 * len(values):
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[row, column] = values
        shown = axes.pcolormesh(xs, ys, grid, shading="nearest", cmap="viridis", edgecolors="face", linewidth=0.2)
        # The section is drawn to scale unless that would make it a thin strip.
        axes.set_aspect("equal" if 0.08 < np.ptp(ys) / np.ptp(xs) < 3 else "auto")
    else:
        shown = axes.scatter(x, y, c=values, marker="s", cmap="viridis")
    axes.grid(False)
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.02, 0, 0.02, 1)), label=_label(cells.label))
    bar.solids.set(rasterized=False, edgecolor="face")


_PAINTERS: dict[type, Any] = {
    Line: _line,
    Points: _points,
    Bars: _bars,
    Tornado: _tornado,
    Histogram: _histogram,
    Rule: _rule,
    CellMap: _cell_map,
}
