"""Every plot, and the helpers that the chapters show them with."""
