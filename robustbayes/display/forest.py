"""Draw intervals one above the other."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from robustbayes.arrays import Array
from robustbayes.display.axes import GREEN, GREY, VERMILION, folded, legend, ratio_axis
from robustbayes.display.numbers import Unit, null_of

# A name, a colour, and the ends: the estimate's two, then the interval's. None is the reference.
Line = tuple[str, str, Array | None]

NAME_WIDTH = 32
_MARKERS = {VERMILION: "D", GREEN: "s"}  # so that the kinds differ in grey print too


def rows_needed(lines: list[Line]) -> float:
    """The height of a forest, in rows whose names take up to two lines."""
    tallest = max(folded(name, NAME_WIDTH).count("\n") + 1 for name, _, _ in lines)
    return len(lines) * max(1, tallest / 2.5)


def draw_forest(
    ax: Axes, lines: list[Line], unit: Unit, quantity: str, limits: str, note: str = ""
) -> None:
    """Ratios go on a log axis. `limits` says what the thin bars are, and `note` heads the key.

    An interval far wider than the others ends in an arrow, and keeps its figures.
    """
    null, log = null_of(quantity), quantity.endswith("_ratio")
    drawn = np.array([ends for _, _, ends in lines if ends is not None], dtype=float) * unit.scale
    left, right = _extent(drawn, null, log=log)
    if log:
        ax.set_xscale("log")
    ax.set(xlim=(left, right), ylim=(len(lines) - 0.5, -0.7))
    spans = []
    for place, (_, colour, ends) in enumerate(lines):
        if ends is None:
            ax.plot(null or 0, place, "o", color=GREY, mfc="white", zorder=3)
        else:
            spans.append(_draw_line(ax, place, colour, ends, unit))
    if null is not None:
        ax.axvline(null, color=GREY, lw=0.8, ls=":")
    if log:
        ratio_axis(ax, "x")
    names = [folded(name, NAME_WIDTH) for name, _, _ in lines]
    ax.set_yticks(range(len(lines)), names, parse_math=False, size="small")
    ax.tick_params(axis="y", length=0)
    key = [Line2D([], [], color="black", lw=1.5, marker="|", label=f"Thin bar: {limits}")]
    if any(spans):
        text = "Thick bar: the estimates that the assumption allows"
        key.append(Line2D([], [], color="black", lw=6, solid_capstyle="butt", label=text))
    if not all(spans):
        key.append(Line2D([], [], color="black", ls="", marker="o", label="Point: the estimate"))
    if (drawn[:, 2] < left).any() or (drawn[:, 3] > right).any():
        key.append(Line2D([], [], color="black", ls="", marker=">", label="Runs off the scale"))
    legend(ax, note, key)


def _extent(ends: Array, null: float | None, *, log: bool) -> tuple[float, float]:
    """The axis holds no effect, some of each estimate, and every interval of a usual width."""
    if log:
        ends = np.log(ends, out=np.full_like(ends, -np.inf), where=ends > 0)
    with np.errstate(invalid="ignore"):
        widths = np.abs(ends[:, 3] - ends[:, 2])
    usual = np.isfinite(widths) & (widths <= 8 * np.sort(widths)[max(len(widths) - 2, 0)])
    whole = ends[usual] if usual.any() else ends
    whole = whole[np.isfinite(whole)]
    nearest = np.clip(np.median(whole) if len(whole) else 0, ends[:, 0], ends[:, 1])
    seen = np.r_[whole, nearest[np.isfinite(nearest)], [] if null is None else [0]]
    margin = 0.1 * (np.ptp(seen) or 1)
    left = seen.min() - margin * (3 if ends.min() < seen.min() else 1)
    right = seen.max() + margin * (3 if ends.max() > seen.max() else 1)
    if log:
        left, right = np.exp(np.clip([left, right], -200, 200))
    return float(left), float(right)


def _draw_line(ax: Axes, place: int, colour: str, raw: Array, unit: Unit) -> bool:
    """One estimate and its interval. Returns whether the estimate shows as a bar."""
    to_data = (ax.transScale + ax.transLimits).inverted()
    to_share = ax.transScale + ax.transLimits
    left, right = to_data.transform([(0.02, 0), (0.98, 0)])[:, 0]
    scaled = np.asarray(raw, dtype=float) * unit.scale
    low, high, lower, upper = shown = np.clip(scaled, left, right)
    shares = to_share.transform(np.c_[shown, np.zeros(4)])[:, 0]
    # Only a classical set, by Fieller's method, can lie outside its limits.
    rays = colour == GREEN and np.isfinite(scaled).all() and not raw[2] <= raw[0] <= raw[3]
    for part in ((left, lower), (upper, right)) if rays else ((lower, upper),):
        ax.plot(part, [place] * 2, color=colour, lw=1.5)
    bar = bool(shares[1] - shares[0] > 0.012)
    if bar:
        ax.plot([low, high], [place] * 2, color=colour, lw=6, solid_capstyle="butt")
    else:
        ax.plot((low + high) / 2, place, _MARKERS.get(colour, "o"), color=colour, ms=5.5)
    for end, true, arrow in ((lower, scaled[2], "<"), (upper, scaled[3], ">")):
        ax.plot(end, place, arrow if end != true else "|", color=colour, ms=7)
    ax.annotate(
        unit.span(raw[2], raw[3], "two_rays" if rays else "interval"),
        (float(np.clip(shares[2:].mean(), 0.1, 0.9)), place),
        (0, 7),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        ha="center",
        size="small",
        bbox={"color": "white", "pad": 0.3},
    )
    return bar
