"""Numbers in a chapter's prose.

The Markdown holds the number itself, so that every viewer shows it, inside a marker that names
it: `<span data-value="lower">20.93</span>`. A cell gives the value, with `for_prose(lower=...)`.
"""

import json
import re

from mcmot_lib.display.notebook import VALUES_PREFIX

MARKER = re.compile(r'<span data-value="(\w+)">[^<\n]*</span>')
# Characters that Markdown, HTML or MathJax would act on.
SPECIAL = re.compile(r"[&<>$*_|`~\\\[\]\n]")


class ProseError(ValueError):
    """The markers and the cells do not match."""


def computed_values(cells):
    """What the cells passed to `for_prose`, read from their outputs."""
    values = {}
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        html = output.get("data", {}).get("text/html", "")
        if html.startswith(VALUES_PREFIX):
            given = json.loads(html.removeprefix(VALUES_PREFIX).removesuffix("-->"))
            if repeated := sorted(given.keys() & values.keys()):
                raise ProseError(f"for_prose is given {', '.join(repeated)} more than once.")
            values |= given
    return values


def fill_markers(text, values):
    """The text with each marker holding its value."""

    def fill(marker):
        name = marker[1]
        if name not in values:
            raise ProseError(f"the prose quotes {name}, but no cell calls for_prose({name}=...).")
        shown = SPECIAL.sub(lambda character: f"&#{ord(character[0])};", values[name])
        return f'<span data-value="{name}">{shown}</span>'

    if broken := re.search(r".*data-value.*", MARKER.sub("", text)):
        raise ProseError(
            f'write a marker as <span data-value="name"></span>, on one line: {broken[0]}'
        )
    return MARKER.sub(fill, text)
