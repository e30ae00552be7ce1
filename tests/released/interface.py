"""Describe what a program can rely on: names, their arguments, flags and JSON keys.

At a release, add its list with `python -m tests.released.interface > tests/released/NAME.json`.
"""

import ast
import inspect
import io
import json
import re
import warnings
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

from mcmot_lib.cli.main import build_parser, main

JSON_COMMANDS = [
    "quotes data/simulated/SIMX_quotes.csv",
    "calibrate data/simulated/SIMX_quotes.csv",
    "bounds --example toy --method mccormick,rlt,sdp,bicausal",
]


def resolve(name):
    """The object called `module:attribute`."""
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)


def parameters(function):
    """Each argument as in a definition: `*` marks keyword-only ones, and `=` optional ones."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def describe(thing):
    """A function's arguments, a class's members, or None for a value."""
    if inspect.isfunction(thing):
        return parameters(thing)
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return None
    names = {*dir(thing), *getattr(thing, "__annotations__", ())}
    members = sorted(name for name in names if not name.startswith("_"))
    return {"()": parameters(thing)} | {m: describe(getattr(thing, m, None)) for m in members}


def public_names(root):
    """Everything on the API page, and everything that a chapter imports."""
    page = (root / "book/reference/api.md").read_text(encoding="utf-8")
    for name in re.findall(r"auto(?:class|function|exception):: ([\w.]+)", page):
        module, _, attribute = name.rpartition(".")
        yield f"{module or 'mcmot_lib'}:{attribute}"
    for module, listed in re.findall(r"automodule:: (\S+)\n +:members:(.*)", page):
        own = [n for n, f in vars(import_module(module)).items() if _defined_in(f, module)]
        yield from (f"{module}:{name}" for name in re.findall(r"\w+", listed) or own)
    for script in (root / "notebooks").glob("[0-9]*.py"):
        for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mcmot_lib"):
                yield from (f"{node.module}:{alias.name}" for alias in node.names)


def _defined_in(thing, module):
    return getattr(thing, "__module__", None) == module and not thing.__name__.startswith("_")


def flags():
    """For each command, each flag's choices."""
    (commands,) = build_parser()._subparsers._group_actions
    return {
        name: {
            flag: sorted(action.choices or ())
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in commands.choices.items()
    }


def json_keys(command):
    """The path to every value that a command prints."""

    def paths(value, path):
        yield path
        for key, inner in value.items() if isinstance(value, dict) else ():
            yield from paths(inner, f"{path}/{key}")
        for inner in value if isinstance(value, list) else ():
            yield from paths(inner, path)

    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(action="ignore"):
        assert main([*command.split(), "--json"]) == 0
    return sorted(set(paths(json.loads(printed.getvalue()), "")) - {""})


if __name__ == "__main__":
    sections = {
        "names": {name: describe(resolve(name)) for name in sorted(public_names(Path()))},
        "flags": flags(),
        "json": {command: json_keys(command) for command in JSON_COMMANDS},
    }
    # One entry to a line keeps the list short enough to read.
    entries = {
        title: ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in section.items())
        for title, section in sections.items()
    }
    print("{" + ",\n".join(f'"{title}": {{\n{text}\n}}' for title, text in entries.items()) + "}")
