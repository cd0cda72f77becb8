"""Training and aligning on a dask.distributed cluster. Dask is imported only once one is asked for."""
