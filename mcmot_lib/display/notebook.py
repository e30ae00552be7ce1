"""Figures, tables and numbers for the chapters.

Each output reads well in JupyterLab and in the book, and carries text that nbval compares.
"""

import base64
import inspect
import io
import json
import math
import re
from collections.abc import Callable, Hashable, Mapping

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import publish_display_data
from matplotlib.figure import Figure

from mcmot_lib.display.changes import (
    NOTICE,
    as_in_book,
    check_parameters,
    require,
    stamp_of,
    watch_cells,
)
from mcmot_lib.methods import METHOD_NAMES

__all__ = [
    "NOTICE",
    "as_in_book",
    "check_parameters",
    "for_prose",
    "glue",
    "require",
    "show_figure",
    "show_source",
    "show_table",
    "stamp_of",
    "watch_cells",
]

# MyST-NB's format for glued values. Writing it here spares each notebook the import of Sphinx.
GLUE_PREFIX = "application/papermill.record/"
VALUES_PREFIX = "<!-- for the prose: "
PROSE = "\ue000"  # A private-use character, which passes through pandas unescaped.
SENTENCE = 32
"""A column wraps if some cell has this many characters."""
SHORT_DECIMALS = 8
SOLVER_NOISE = 1e-11
"""A value this near to one with few decimals, relative, is shown as that one would be."""
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def show_figure(figure: Figure, *, caption: str, alt: str, finding: str = "") -> None:
    """Show a figure, with a caption in Markdown and a description for screen readers.

    `caption` says what is drawn. `finding` and `alt` say how it looks in the book, and are left
    out once a reader has changed the chapter.
    """
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    plt.close(figure)
    publish_display_data(
        {
            "image/png": base64.b64encode(image.getvalue()).decode(),
            "text/plain": alt if as_in_book() else caption,
        },
        metadata={"image/png": {"width": round(100 * figure.get_figwidth())}},
    )
    publish_display_data({"text/markdown": _with_finding(caption, finding)})


def show_source(*functions: Callable[..., object]) -> None:
    """Show the code of some of the library's functions, just as it runs."""
    code = "\n\n".join(inspect.getsource(function) for function in functions)
    publish_display_data({"text/markdown": f"```python\n{code}```"})


def show_table(
    table: pd.DataFrame,
    *,
    caption: str = "",
    finding: str = "",
    decimals: int = 4,
    formats: Mapping[object, str] | None = None,
    index: bool = True,
) -> None:
    """Show every row and column of a table, under a caption in Markdown.

    Floats get `decimals` places, unless `formats` gives their column a format such as ".1%".
    """
    cells = table.astype(object)
    for position, column in enumerate(table.columns):
        spec = (formats or {}).get(column, f".{decimals}f")
        cells.iloc[:, position] = [_text(value, spec) for value in cells.iloc[:, position]]
    cells = _with_plain_headings(cells, index)

    with pd.option_context("display.max_colwidth", None):
        html = cells.apply(_mark_prose).to_html(index=index, border=0)
        text = cells.to_string(index=index)
    html = html.replace(f"<td>{PROSE}", '<td class="prose">')
    caption = _with_finding(caption, finding)
    if caption:
        publish_display_data({"text/markdown": caption})
    publish_display_data(
        {"text/html": f'<div class="whole-table" tabindex="0">{html}</div>', "text/plain": text}
    )


def _with_plain_headings(cells: pd.DataFrame, index: bool) -> pd.DataFrame:
    cells = cells.rename(columns=_in_unicode)
    cells.index = cells.index.set_names([_in_unicode(name) for name in cells.index.names])
    if "method" in cells.index.names:
        cells = cells.rename(index=METHOD_NAMES, level="method")
        cells.index.names = [None] * cells.index.nlevels
    if index and cells.index.nlevels == cells.columns.nlevels == 1 and not cells.columns.name:
        # In the corner, the index's name needs no header row of its own.
        cells.columns = cells.columns.rename(cells.index.name)
        cells.index = cells.index.rename(None)
    return cells


def _in_unicode(heading: Hashable) -> Hashable:
    r"""A heading keeps its maths for `to_latex`, but no viewer draws maths in a table.

    >>> _in_unicode("Index for $T_2$"), _in_unicode(r"$\zeta$")
    ('Index for T₂', 'ζ')
    """
    if not isinstance(heading, str):
        return heading
    heading = heading.replace(r"$\zeta$", "ζ")
    return re.sub(r"\$(\w)_(\d)\$", lambda name: name[1] + name[2].translate(SUBSCRIPTS), heading)


def _mark_prose(column: "pd.Series[str]") -> "pd.Series[str]":
    """A column of sentences wraps. Numbers, dates and ranges stay on one line."""
    if any(len(cell) >= SENTENCE for cell in column):
        return column.map(lambda cell: PROSE + cell)
    return column


def _text(value: object, spec: str) -> str:
    missing = value is None or value is pd.NA or value is pd.NaT or value != value
    if missing:
        return "–"
    if isinstance(value, float):
        # "z" turns -0.0000, whose sign is solver noise, into 0.0000.
        return format(_without_noise(value), spec if spec.startswith(("+", "z")) else f"z{spec}")
    if isinstance(value, int) and abs(value) >= 1000:
        return f"{value:,}"
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return str(value)


def _without_noise(value: float) -> float:
    """A bound such as 8.3875 lies half way between two printed values.

    Its last bits depend on the processor, and must not decide which of the two is shown.
    """
    short = round(value, SHORT_DECIMALS)
    return short if math.isclose(value, short, rel_tol=SOLVER_NOISE) else value


def _with_finding(caption: str, finding: str) -> str:
    return f"{caption} {finding}".strip() if as_in_book() else caption


def for_prose(**texts: str | int) -> None:
    """Name formatted numbers, for a chapter to quote as `<span data-value="name"></span>`.

    `make notebooks` copies them into the markers. The output is an HTML comment, which nbval
    compares and no viewer shows.
    """
    values = json.dumps({name: str(text) for name, text in texts.items()})
    # A ">" in a value could end the comment.
    publish_display_data({"text/html": VALUES_PREFIX + values.replace(">", r"\u003e") + " -->"})


def glue(**texts: str | int) -> None:
    """Name formatted numbers, for a MyST page to quote as {glue:text}`name`.

    Only the book fills that in, so they are also printed. A notebook uses `for_prose` instead.
    """
    for name, text in texts.items():
        publish_display_data(
            # Unquoted, "24.40" would be read back as a number and lose its last digit.
            {f"{GLUE_PREFIX}text/plain": repr(str(text))},
            metadata={"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}},
        )
    publish_display_data(
        {"text/plain": "\n".join(f"{name} = {text}" for name, text in texts.items())}
    )
