"""Laying out the page's line charts, which the template draws as SVG.

They need no script, so the page stays small and opens in the preview of a phone's mail or chat program.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats

# The plot's edges within the picture, whose y runs downwards. On a phone one unit is about one pixel.
WIDTH = 340
HEIGHT = 190
_LEFT = 50
_RIGHT = WIDTH - 14
_TOP = 10
_BOTTOM = HEIGHT - 24
_MOST_STEPS = 5


class Tick(NamedTuple):
    position: float
    label: str


class LineChart(NamedTuple):
    """Coordinates within the picture. Points are written as SVG takes them, "x,y x,y"."""

    lines: dict[str, str]
    """By the name of each line's style."""
    band: str
    """A polygon around a range; empty if there is none."""
    shaded: tuple[float, float] | None
    """The left and right edges of a marked stretch."""
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    left: int = _LEFT
    right: int = _RIGHT
    top: int = _TOP
    bottom: int = _BOTTOM


def line_chart(
    x: Floats,
    lines: Mapping[str, Floats],
    *,
    x_labels: Mapping[float, str],
    y_label: Callable[[float], str],
    band: tuple[Floats, Floats] | None = None,
    shaded: tuple[float, float] | None = None,
) -> LineChart:
    """Fit lines, and a band between a low and a high one, into the picture. The y axis always shows 0."""
    values = np.concatenate([[0], *lines.values(), *(band or ())])
    y_ticks = _round_ticks(values.min(), values.max())

    def across(value: Floats | float) -> Floats:
        return np.asarray(_LEFT + (value - x[0]) / max(x[-1] - x[0], 1) * (_RIGHT - _LEFT)).round(1)

    def down(value: Floats | float) -> Floats:
        return np.asarray(np.interp(value, y_ticks[[0, -1]], [_BOTTOM, _TOP])).round(1)

    def points(xs: Floats, ys: Floats) -> str:
        return " ".join(f"{left:g},{top:g}" for left, top in zip(across(xs), down(ys)))

    return LineChart(
        lines={style: points(x, y) for style, y in lines.items()},
        band=f"{points(x, band[0])} {points(x[::-1], band[1][::-1])}" if band else "",
        shaded=(float(across(shaded[0])), float(across(shaded[1]))) if shaded else None,
        x_ticks=[Tick(position=float(across(value)), label=label) for value, label in x_labels.items()],
        y_ticks=[Tick(position=float(down(value)), label=y_label(value)) for value in y_ticks.tolist()],
    )


def _round_ticks(low: float, high: float) -> Floats:
    """Return evenly spaced values that cover a range, with a step of 1, 2 or 5 times a power of ten."""
    least_step = max(high - low, 1) / _MOST_STEPS
    steps = 10 ** np.floor(np.log10(least_step)) * np.array([1, 2, 5, 10])
    step = steps[steps >= least_step][0]
    first = np.floor(low / step)
    return np.asarray(step * np.arange(first, max(np.ceil(high / step), first + 1) + 1))
