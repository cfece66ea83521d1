"""The colours and the look that all plots share."""

from ._axes import Axes

BLUE, ORANGE, DARK, MUTED, GREY = "#1f66a8", "#d1641c", "#24303c", "#5d6874", "#c4c8cc"
PALETTE = (BLUE, ORANGE, "#2a9271", "#9a5fb0", "#8a7a2c", "#cf4f7c", "#4fa8d0", MUTED)
REFERENCE = {"color": DARK, "linewidth": 0.8}  # of a line to compare with


def set_title(ax: Axes, title: str | None) -> None:
    if title:
        ax.set_title(title, loc="left", fontsize=11, color=DARK)


def style_axes(ax: Axes, title: str | None = None, grid: str = "y") -> None:
    """Light spines, ticks and grid lines, so that the data stands out."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=MUTED, labelsize=9)
    ax.grid(axis=grid, color="#e9ecef", linewidth=0.8)
    ax.set_axisbelow(True)
    set_title(ax, title)
