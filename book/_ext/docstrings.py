"""A Sphinx extension that stops Napoleon from reading a summary's colon as "type: text"."""


def mark_untyped(app, what, name, obj, options, lines):
    if what in ("attribute", "property", "data") and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", mark_untyped, priority=400)
    return {"parallel_read_safe": True}
