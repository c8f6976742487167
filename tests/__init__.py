"""The tests, laid out as the package is."""

import os

# Each core has a test of its own, so the libraries' spare threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
