"""Scene completion (Hays and Efros 2007). Start at `completion.py`."""
