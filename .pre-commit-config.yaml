# The hooks use the tools that `make install` pins, so they agree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: notebook-pairs
        name: each chapter's .ipynb matches its .py
        entry: .venv/bin/python -m pytest --quiet tests/book/test_chapters.py
        language: system
        files: ^notebooks/
        pass_filenames: false
