from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from scenefill.jobs.placement import seats_for


@given(
    sizes=st.lists(st.integers(1, 100), min_size=1, max_size=30),
    rooms=st.lists(st.integers(0, 1500), min_size=1, max_size=5),
)
def test_no_worker_is_overfilled_and_a_second_search_moves_nothing(sizes, rooms):
    room = {f"w{number}": rows for number, rows in enumerate(rooms)}
    seats = seats_for(sizes, [None] * len(sizes), room)
    load = Counter()
    for size, seat in zip(sizes, seats, strict=True):
        load[seat.worker] += size * seat.is_resident
    assert all(load[worker] <= room[worker] for worker in room)
    for size, seat in zip(sizes, seats, strict=True):
        assert seat.is_resident or all(load[worker] + size > room[worker] for worker in room)
    assert seats_for(sizes, [seat.is_resident and seat.worker for seat in seats], room) == seats


def test_a_new_worker_takes_over_from_one_that_died_and_shares_the_rest():
    seats = seats_for([10] * 12, ["a"] * 9 + ["dead"] * 3, {"a": 1000, "new": 1000})
    assert [seat.worker for seat in seats] == ["a"] * 7 + ["new"] * 5
