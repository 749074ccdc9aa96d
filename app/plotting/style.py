"""What every chart shares."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. They never stand alone.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK = "#E69F00", "#56B4E9", "#000000"

STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "hatch.linewidth": 0.6,
    "svg.hashsalt": "hfsolve",
}


def picture(figure: Figure, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    content = io.BytesIO()
    metadata: Any = {"Date": None, "Creator": None} if kind == "svg" else None
    with matplotlib.rc_context(STYLE):
        figure.savefig(content, format=kind, dpi=130, metadata=metadata)
    return content.getvalue()
