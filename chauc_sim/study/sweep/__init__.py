"""Many runs over seeds and settings, on local processes or on Dask."""
