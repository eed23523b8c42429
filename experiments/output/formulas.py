"""LaTeX formulas as pictures, so that a report needs no script to show them."""

import io

from matplotlib import rc_context
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image


def typeset(formula: str) -> bytes:
    """One line of mathematics as SVG."""
    buffer = io.BytesIO()
    font = FontProperties(size=14, math_fontfamily="stix")
    with rc_context({"savefig.transparent": True, "savefig.bbox": "tight"}):
        full_size = formula.replace(r"\frac", r"\dfrac")
        math_to_image(f"${full_size}$", buffer, prop=font, format="svg")
    return buffer.getvalue()
