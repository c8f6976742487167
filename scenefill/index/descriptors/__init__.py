"""The descriptors that are stored for every photo, and the scans that compare them."""
