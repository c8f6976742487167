"""Everything that knows Dask: the cluster, resident shards, and the ingest graph."""
