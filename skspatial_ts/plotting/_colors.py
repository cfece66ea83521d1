"""Colour scales that are robust to a few extreme regions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_number
from .._typing import FloatArray
from ._axes import Axes, mpl, tick_format
from ._format import plot_label
from ._style import GREY, MUTED

_SEQUENTIAL = ("#f6f3c6", "#a9d9b4", "#4bb0c0", "#2369ad", "#16265e")
_DIVERGING = ("#8f3508", "#e39144", "#f8f5ee", "#5fa2cf", "#12467f")
_TAIL = 0.02  # the share left out at each end of the scale
_FEWEST_TRIMMED = 50  # among fewer values, that share is not even one
_FAR_OUTLIER = 3  # interquartile ranges beyond a quartile: Tukey's outer fence
_SKEWED = 1.5  # the mean against the median, from which a linear scale is mostly one colour
_LOG_RATIO = 20  # over a narrower range, a logarithm is not worth its harder reading
_ROOT = 0.4  # the power that stands in for a logarithm where there are zeros


@dataclass(frozen=True, eq=False)
class ColorScale:
    cmap: Any
    norm: Any
    extend: str  # the ends of the bar beyond which values lie

    @classmethod
    def of(
        cls, values: FloatArray, center: float | None, cmap: Any = None, robust: bool = True
    ) -> "ColorScale":
        """Diverging around `center`, or around 0 if the values have both signs."""
        colors, seen = mpl("colors"), values[np.isfinite(values)]
        if not len(seen):
            raise ValueError("There is nothing to colour: every value is missing. Check the data.")
        if center is None and seen.min() < 0 < seen.max():
            center = 0.0
        if center is None:
            norm = _sequential(seen, robust)
        else:
            distances = np.abs(seen - check_number("center", center, -np.inf))
            reach = _limits(distances[distances > 0], robust)[1] if distances.any() else 1.0
            norm = colors.Normalize(center - reach, center + reach)
        if cmap is None:
            stops = _SEQUENTIAL if center is None else _DIVERGING
            cmap = colors.LinearSegmentedColormap.from_list("regions", stops)
        cmap = mpl("cm").ScalarMappable(cmap=cmap).get_cmap().with_extremes(bad=GREY)
        above = seen.max() > norm.vmax
        if seen.min() < norm.vmin:
            return cls(cmap, norm, "both" if above else "min")
        return cls(cmap, norm, "max" if above else "neither")

    def add_bar(self, ax: Axes, artist: Any, label: str | None, percent: bool) -> None:
        bar = ax.figure.colorbar(
            artist, ax=ax, location="bottom", shrink=0.7, aspect=32, pad=0.03, extend=self.extend
        )
        ticker, low, high = mpl("ticker"), self.norm.vmin, self.norm.vmax
        if isinstance(self.norm, mpl("colors").LogNorm):
            bar.locator = ticker.LogLocator(subs=(1, 3) if high < 1e3 * low else (1,), numticks=7)
        elif isinstance(self.norm, mpl("colors").PowerNorm):
            rounded = [float(f"{high * share:.1g}") for share in (0.1, 0.5)]
            bar.locator = ticker.FixedLocator([low, *rounded])
        else:
            bar.locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
        bar.formatter = tick_format(percent)
        bar.minorticks_off()
        bar.outline.set_visible(False)
        bar.ax.tick_params(color=GREY, labelcolor=MUTED, labelsize=10)
        if label:
            bar.set_label(plot_label(label, 70), color=MUTED, fontsize=10)


def _limits(values: FloatArray, robust: bool) -> tuple[float, float]:
    """The range, less far outliers and, among many values, the outer 2% at each end."""
    if not robust:
        return values.min(), values.max()
    tail = _TAIL if len(values) >= _FEWEST_TRIMMED else 0
    low, first, third, high = np.quantile(values, [tail, 0.25, 0.75, 1 - tail])
    if (fence := _FAR_OUTLIER * (third - first)) > 0:
        low, high = max(low, first - fence), min(high, third + fence)
    return (low, high) if high > low else (values.min(), values.max())


def _sequential(values: FloatArray, robust: bool) -> Any:
    colors, (low, high) = mpl("colors"), _limits(values, robust)
    if low == high:
        margin = abs(low) / 10 or 1.0
        return colors.Normalize(low - margin, high + margin)
    if values.min() >= 0 and values.mean() - low > _SKEWED * (np.median(values) - low):
        log_limits = np.exp(_limits(np.log(values[values > 0]), robust))
        if values.min() == 0:  # which a logarithm would show as missing
            return colors.PowerNorm(_ROOT, 0, log_limits[1])
        bottom, top = np.clip(log_limits, values.min(), values.max())
        if top > _LOG_RATIO * bottom:  # widened, so that rounding leaves no value outside
            return colors.LogNorm(bottom * (1 - 1e-12), top * (1 + 1e-12))
    return colors.Normalize(low, high)
