"""Figures, tables and numbers for the chapters.

Each output reads well in JupyterLab and in the book, and carries text that nbval compares.
"""

import base64
import hashlib
import inspect
import io
import json
from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import publish_display_data
from matplotlib.figure import Figure

from mcmot_lib.errors import InputError
from mcmot_lib.methods import METHOD_NAMES

# MyST-NB's format for glued values. Writing it here spares each notebook the import of Sphinx.
GLUE_PREFIX = "application/papermill.record/"
VALUES_PREFIX = "<!-- for the prose: "
PROSE = "\ue000"  # A private-use character, which passes through pandas unescaped.
NOTICE = (
    "> **You have changed the parameters.** The outputs and figures below are yours. The text "
    "around them, and the numbers in it, still describe the book's own values."
)

# A kernel runs one chapter, so one flag serves all of its captions.
_as_in_book = True


def check_parameters(*values: object, stamp: str) -> bool:
    """Whether these are the book's own parameters, whose `stamp` `make notebooks` fills in.

    If they are not, say so, and leave each `finding` out of the captions that follow.
    """
    global _as_in_book
    _as_in_book = stamp_of(*values) == stamp
    if not _as_in_book:
        publish_display_data({"text/markdown": NOTICE})
    return _as_in_book


def stamp_of(*values: object) -> str:
    """A short digest of plain data, files and functions, the same on every machine."""

    def describe(value: object) -> object:
        if isinstance(value, Path):
            return value.parts[-2:]
        return inspect.getsource(value).split() if inspect.isfunction(value) else repr(value)

    try:
        text = json.dumps(values, default=describe)
    except (TypeError, OSError):  # Such as NumPy's integers for keys, which the book never has.
        text = repr(values)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def require(condition: object, message: str) -> None:
    """Stop a chapter whose parameters are impossible."""
    if not condition:
        raise InputError(message)


def show_figure(figure: Figure, *, caption: str, alt: str, finding: str = "") -> None:
    """Show a figure, with a caption in Markdown and a description for screen readers.

    `caption` says what is drawn. `finding` and `alt` say how it looks on the book's parameters.
    """
    alt = alt if _as_in_book else caption
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    plt.close(figure)
    publish_display_data(
        {"image/png": base64.b64encode(image.getvalue()).decode(), "text/plain": alt},
        metadata={"image/png": {"width": round(100 * figure.get_figwidth())}},
    )
    publish_display_data({"text/markdown": _with_finding(caption, finding)})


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
    if "method" in cells.index.names:
        cells = cells.rename(index=METHOD_NAMES, level="method")
        cells.index.names = [None] * cells.index.nlevels
    if index and cells.index.nlevels == cells.columns.nlevels == 1 and not cells.columns.name:
        # In the corner, the index's name needs no header row of its own.
        cells = cells.rename_axis(None).set_axis(cells.columns.rename(cells.index.name), axis=1)
    with pd.option_context("display.max_colwidth", None):
        html = cells.apply(_mark_prose).to_html(index=index, border=0)
        text = cells.to_string(index=index)
    if caption := _with_finding(caption, finding):
        publish_display_data({"text/markdown": caption})
    html = html.replace(f"<td>{PROSE}", '<td class="prose">')
    publish_display_data(
        {"text/html": f'<div class="whole-table" tabindex="0">{html}</div>', "text/plain": text}
    )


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


def _with_finding(caption: str, finding: str) -> str:
    return f"{caption} {finding}".strip() if _as_in_book else caption


def _mark_prose(column: "pd.Series[str]") -> "pd.Series[str]":
    """A column of sentences wraps. Numbers, dates and intervals stay on one line."""
    return column.map(lambda cell: PROSE + cell) if any(len(c) >= 32 for c in column) else column


def _text(value: object, spec: str) -> str:
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return "–"
    if isinstance(value, float):
        # "z" turns -0.0000, whose sign is solver noise, into 0.0000.
        return format(value, spec if spec.startswith(("+", "z")) else f"z{spec}")
    if isinstance(value, int) and abs(value) >= 1000:
        return f"{value:,}"
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return str(value)
