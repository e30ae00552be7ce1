"""``python -m mcmot_lib`` is the ``mcmot`` command."""

from mcmot_lib.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
