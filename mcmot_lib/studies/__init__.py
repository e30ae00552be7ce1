"""The paper's experiments, and a few that go beyond them.

Each experiment is one module here. ``sources`` supplies their markets, ``running`` solves them,
and ``record`` stores the results and sets them beside the paper's.
"""
