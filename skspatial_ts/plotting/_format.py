"""Labels and numbers as short text."""

from .._checks import require

_SUFFIXES = {"k": 1e3, "M": 1e6, "B": 1e9, "T": 1e12}
_SUFFIX_FROM = 1e4  # 1,200 is as short as 1.2k


def one_line(label: object) -> str:
    """A label on one line; a flow reads "origin → destination"."""
    text = " → ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())


def plot_label(label: object, width: int = 30) -> str:
    """A label that matplotlib shows as it is. A long one loses its middle, as ends often differ."""
    text = one_line(label)
    if len(text) > width:
        tail = width // 3
        text = f"{text[: width - tail - 1]}…{text[-tail:]}"
    # Escaping survives matplotlib's rebuilding of ticks, which a Text's parse_math does not.
    parsed = require("matplotlib", "plot").rcParams["text.parse_math"]
    return text.replace("$", r"\$") if parsed else text


def format_number(value: float, digits: int = 3) -> str:
    """Like 0.25, 1,200, 45k and 3.1M."""
    value = float(f"{value:.{digits}g}") + 0.0  # adding zero turns -0.0 into 0.0
    for suffix, size in _SUFFIXES.items():
        if max(size, _SUFFIX_FROM) <= abs(value) < 1000 * size:
            return f"{value / size:.{digits}g}{suffix}"
    whole = 100 <= abs(value) < _SUFFIX_FROM and value % 1 == 0
    return f"{value:,.0f}" if whole else f"{value:.{digits}g}"
