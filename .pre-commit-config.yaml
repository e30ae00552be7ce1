# The hooks use the tools that `make install` pins, so they agree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: python .ci/in_venv.py ruff check --force-exclude
        language: python
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: python .ci/in_venv.py ruff format --check --force-exclude
        language: python
        types_or: [python, jupyter]
      - id: notebook-pairs
        name: each chapter's .ipynb matches its .py
        entry: python .ci/in_venv.py pytest --quiet tests/book/test_chapters.py
        language: python
        files: ^notebooks/
        pass_filenames: false
