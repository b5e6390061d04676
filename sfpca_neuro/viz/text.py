"""Text for figures and tables."""

import math
import re
from numbers import Integral, Real


def plain(text: object) -> str:
    """Return `text` so that Matplotlib draws it as it is, never as mathtext."""
    return str(text).replace("$", r"\$")


def percent(fraction: float) -> str:
    """Write a share so that only exactly none reads 0% and only exactly all reads 100%."""
    if fraction != 0 and abs(fraction) < 0.001:
        return "<0.1%"
    if 0.999 < fraction < 1:
        return ">99.9%"
    near_an_end = 0 < abs(fraction) < 0.0995 or 0.99 < fraction < 1
    return f"{fraction:.1%}" if near_an_end else f"{fraction:.0%}"


def format_cell(value: object) -> str:
    """Write a table cell, with three significant digits and a dash for a missing value."""
    if value is None:
        return "–"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "–"
    if number == math.inf:
        return "∞"
    if 100 <= abs(number) < 1e6:
        return f"{number:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.3g}")


def p_value(p: float) -> str:
    """Write a p-value no more precisely than it is known; nothing if there is none."""
    if math.isnan(p):
        return ""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"
