"""What a query keeps: it makes no other query wait, and it goes when the query does."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import scenefill
from scenefill import pipeline
from scenefill.caching import cached_property
from tests.pictures import box_hole, landscape


def test_two_objects_work_on_one_property_at_once_and_each_only_once():
    both, calls = threading.Barrier(2), []

    class Thing:
        @cached_property
        def value(self):
            calls.append(self)
            return both.wait(30)

    things = [Thing(), Thing()]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda thing: thing.value, things)) == [0, 1]
    assert sorted(thing.value for thing in things) == [0, 1] and len(calls) == 2


def test_a_query_is_freed_without_the_garbage_collector(database):
    """A large photo would otherwise still be in memory beside the next."""
    seen, loading = [], pipeline.load

    def note(*arguments):
        seen.append(weakref.ref(query := loading(*arguments)))
        return query

    gc.disable()
    try:
        with mock.patch.object(pipeline, "load", note):
            scenefill.complete(landscape(100), box_hole((150, 200)), db=database, top=2)
        assert [each() for each in seen] == [None]
    finally:
        gc.enable()
