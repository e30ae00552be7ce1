"""The one runner behind every study: in parallel, resumable, on this machine or on Dask."""
