"""What the commands print and draw."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mcmot_lib.files.writing import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def text_table(rows: Sequence[Sequence[object]], labels: int = 1) -> str:
    """Aligned columns. The first ``labels`` are set to the left, and the rest to the right.

    >>> print(text_table([("method", "lower"), ("MOT", 9.5)]))
    method  lower
    MOT       9.5
    """
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    specs = [f"{'<' if i < labels else '>'}{width}" for i, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, map(str, row), specs)).rstrip() for row in rows)


def print_json(report: object) -> None:
    """Print strict JSON, in which a number that is not finite is ``null``."""
    strict = json.loads(json.dumps(report), parse_constant=lambda _: None)
    print(json.dumps(strict, indent=2))


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    """Draw a figure in the book's style, and write it whole, in the format that its name gives."""
    from mcmot_lib.display.plots import use_style

    use_style()
    with atomic_path(path) as draft:
        draw().savefig(draft)
