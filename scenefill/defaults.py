"""The defaults and choices that the commands and the Python API share."""

from scenefill.version import __version__

PRESETS = ("paper",)
TRANSFORMS = ("rotation", "scale", "brightness", "mirror")
STARTS = ("interpolate", "swap", "clone")
LINE_KINDS = ("free", "slope", "place")
KINDS = ("people", "vehicles", "animals")  # of things that can be removed by name
FORMATS = ("png", "jpg", "webp", "tiff")
LOSSY_FORMATS = ("jpg", "webp")
ID_PATTERN = "^[0-9a-f]{16}$"  # of a photo, and of the service's jobs and pictures

TOP = 20  # completions of one query
NEAREST = 200  # photos that a search returns, and donors that a query tries
MIN_SIZE = 128  # px: a photo with a shorter side is not ingested
MAX_MEGAPIXELS = 300.0  # a larger file is refused unread
MAX_MEGABYTES = 100.0  # a larger download, or member of an archive, is refused
TIMEOUT = 30.0  # seconds for one try of a download
USER_AGENT = f"scenefill/{__version__}"

SERVED_QUEUE = 16  # jobs that may wait
SERVED_MEGAPIXELS = 120.0  # what the largest phone cameras give
SERVED_GIGABYTES = 5.0
