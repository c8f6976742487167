"""Everything that knows Dask: the cluster, resident descriptors, and the ingest graph."""
