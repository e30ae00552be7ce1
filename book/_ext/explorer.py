"""A Sphinx extension for the interactive figures.

The directive `envelope` places the envelope that a reader can turn, which also follows any cell
that draws the still one. Plotly's script, for the explorer, is copied from its Python package, so
that no page needs the network.
"""

import json
import shutil
from importlib.resources import files
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import Directive

from mcmot_lib.display.plots import COLOURS

SCRIPTS = {"envelope": ["envelope.js"], "explorer": ["plotly.min.js", "explorer.js"]}


def envelope():
    text = Path(__file__).with_name("envelope.html").read_text(encoding="utf-8")
    return nodes.raw("", text, format="html")


class Envelope(Directive):
    def run(self):
        return [envelope()]


def follow_still_envelopes(app, doctree):
    for cell in list(doctree.findall(nodes.container)):
        if cell.get("nb_element") == "cell_code" and "envelope_plot(" in cell.astext():
            cell.parent.insert(cell.parent.index(cell) + 1, envelope())
            return


def add_scripts(app, page, template, context, doctree):
    shown = [name for name in SCRIPTS if f'id="{name}-summary"' in context.get("body", "")]
    wanted = [script for name in shown for script in SCRIPTS[name]]
    if wanted:
        app.add_js_file(None, body=f"const COLOURS = {json.dumps(COLOURS)};")
        for script in ("figures.js", *wanted):
            app.add_js_file(script, loading_method="defer")


def copy_plotly(app):
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    shutil.copy(files("plotly") / "package_data" / "plotly.min.js", static)


def setup(app):
    app.add_directive("envelope", Envelope)
    app.connect("builder-inited", copy_plotly)
    app.connect("doctree-read", follow_still_envelopes)
    app.connect("html-page-context", add_scripts)
    return {"parallel_read_safe": True}
