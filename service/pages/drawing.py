"""The look of every chart. Only `as_svg` loads Matplotlib, and no caller's text is drawn."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, RULE = "#1c2733", "#5a6775", "#e3e8ee"
BLUE, PALE, AMBER, RED = "#1f5fbf", "#a9c4ec", "#d9820b", "#c62828"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "inar",  # The same result then gives the same page.
    "font.size": 9,
    "text.color": MUTED,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#b7c1cc",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": RULE,
    **{f"axes.spines.{side}": False for side in ("top", "right", "left")},
    "xtick.color": "#b7c1cc",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "legend.frameon": False,
    "legend.handlelength": 1.3,
    "legend.columnspacing": 1.2,
}


def as_svg(draw: Callable[["Axes"], None], inches: tuple[float, float], with_legend: bool) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=inches, layout="constrained")
        draw(axes := figure.add_subplot())
        if not with_legend and (key := axes.get_legend()):
            key.remove()
        svg = io.BytesIO()
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    # Text is laid out in Matplotlib's own font, which is wider than those that browsers have.
    return svg.getvalue().replace(b"'DejaVu Sans', ", b"system-ui, Helvetica, Arial, ")


def width_of(axes: "Axes") -> float:
    return float(axes.figure.bbox.width / axes.figure.dpi)


def tint(strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - part / 255) for part in bytes.fromhex(BLUE[1:]))
    return red, green, blue


def legend(axes: "Axes", columns: int) -> None:
    """Above the chart, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    axes.legend(once.values(), once, ncols=columns, borderpad=0, **place)


def count_axis(axes: "Axes", bottom: float, ticks: int = 5) -> None:
    axes.set_ylim(bottom, max(axes.get_ylim()[1], 1))
    axes.locator_params(axis="y", integer=True, nbins=ticks, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter("{x:,.0f}")
