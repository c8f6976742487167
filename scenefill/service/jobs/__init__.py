"""Running the service's jobs, and publishing their results."""
