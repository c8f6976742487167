"""The ways to fill a hole. Each has a file or a folder, and an entry in `table.py`."""
