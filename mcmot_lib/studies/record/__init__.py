"""The stored results in ``data/results``, and how they compare with the paper's."""
