"""The ``mcmot`` command.

Each command is a module with ``add_parser(subparsers)`` and ``run(args)``. It imports what is slow
to load inside ``run``, so that the other commands and ``--help`` start quickly.
"""
