"""Training and aligning over an executor, which is this machine's threads or a Dask cluster."""
