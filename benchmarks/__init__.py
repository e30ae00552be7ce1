"""Time the library against a plain model, and as markets grow. `make benchmark` runs this."""
