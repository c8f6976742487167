"""The database: the scene descriptor, its Parquet store, and exhaustive masked search."""
