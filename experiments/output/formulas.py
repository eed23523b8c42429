"""LaTeX formulas as pictures, so that a report needs no script to show them."""

import io

from experiments.output.lazy import mpl


def typeset(formula: str) -> bytes:
    """One line of mathematics as SVG."""
    buffer = io.BytesIO()
    font = mpl.font_manager.FontProperties(size=14, math_fontfamily="stix")
    with mpl.rc_context({"savefig.transparent": True, "savefig.bbox": "tight"}):
        full_size = formula.replace(r"\frac", r"\dfrac")
        mpl.mathtext.math_to_image(f"${full_size}$", buffer, prop=font, format="svg")
    return buffer.getvalue()
