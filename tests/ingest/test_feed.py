from itertools import count

import pytest

from scenefill.ingest.entries import Entry
from scenefill.ingest.feed import Feed


@pytest.mark.parametrize(
    ("content", "most"), [(b"", 21_000), (bytes(1 << 20), 300)], ids=["places", "bytes"]
)
def test_an_endless_listing_is_read_a_bounded_way_ahead(content, most):
    numbers = count()
    feed = Feed(Entry(str(number), "", content) for number in numbers)
    taken = [entry.source for _ in range(10) for entry in feed.batch(6)]
    assert taken == list(map(str, range(len(taken)))) and feed.total is None
    assert 10 <= len(taken) < next(numbers) < most
