"""A Sphinx extension that gives the interactive page its scripts.

Plotly's script is copied from its Python package, so the page needs no network.
"""

import shutil
from importlib.resources import files
from pathlib import Path


def add_scripts(app, page, *_):
    if page == "book/explore":
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")


def copy_plotly(app):
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    shutil.copy(files("plotly") / "package_data" / "plotly.min.js", static)


def setup(app):
    app.connect("builder-inited", copy_plotly)
    app.connect("html-page-context", add_scripts)
    return {"parallel_read_safe": True}
