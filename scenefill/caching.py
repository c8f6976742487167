"""A `cached_property` that never waits for another object's.

On Python 3.11, the standard one has a single lock for all the objects of a class. A query would
then stand still for as long as any other query works on the same property.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    def cached_property(function: Callable[..., object]) -> object:
        descriptor = functools.cached_property(function)
        descriptor.lock = nullcontext()
        return descriptor
