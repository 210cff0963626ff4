"""Runs a study's tasks in other processes, here or on a Dask cluster."""
