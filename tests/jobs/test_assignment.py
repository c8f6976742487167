from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from scenefill.jobs.assignment import assign_blocks


@given(
    sizes=st.lists(st.integers(1, 100), min_size=1, max_size=30),
    rooms=st.lists(st.integers(0, 1500), min_size=1, max_size=5),
)
def test_no_worker_is_overfilled_and_a_second_search_moves_nothing(sizes, rooms):
    room = {f"w{number}": rows for number, rows in enumerate(rooms)}
    assignments = assign_blocks(sizes, [None] * len(sizes), room)
    load = Counter()
    for size, assignment in zip(sizes, assignments, strict=True):
        load[assignment.worker] += size * assignment.is_resident
    assert all(load[worker] <= room[worker] for worker in room)
    for size, assignment in zip(sizes, assignments, strict=True):
        assert assignment.is_resident or all(load[worker] + size > room[worker] for worker in room)
    assert (
        assign_blocks(
            sizes,
            [assignment.is_resident and assignment.worker for assignment in assignments],
            room,
        )
        == assignments
    )


def test_a_new_worker_takes_over_from_one_that_died_and_shares_the_rest():
    assignments = assign_blocks([10] * 12, ["a"] * 9 + ["dead"] * 3, {"a": 1000, "new": 1000})
    assert [assignment.worker for assignment in assignments] == ["a"] * 7 + ["new"] * 5
