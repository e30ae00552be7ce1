"""Write each chapter's .ipynb from its .py, and run it: `python -m tools.pair [CHAPTER.py ...]`.

The .py is the source. Nothing is ever copied the other way.
"""

import sys
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def chapters():
    return sorted(NOTEBOOKS.glob("[0-9]*.py"))


def execute(script):
    """The script as a notebook with outputs, and with nothing that differs between runs."""
    notebook = jupytext.read(script)
    metadata = {
        "jupytext": {
            "formats": "ipynb,py:percent",
            "notebook_metadata_filter": "-jupytext.text_representation",
        },
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    client = NotebookClient(
        notebook, kernel_name="python3", record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=str(script.parent))
    notebook.metadata = nbformat.from_dict(metadata)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook


def main(names):
    for script in [Path(name).with_suffix(".py") for name in names] or chapters():
        target = script.with_suffix(".ipynb")
        target.write_text(nbformat.writes(execute(script)) + "\n", encoding="utf-8", newline="\n")
        print(f"Wrote {target}")


if __name__ == "__main__":
    main(sys.argv[1:])
