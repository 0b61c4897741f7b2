import tracemalloc

from fieldkit.field.readiness import Reference


def test_a_reference_lists_its_readings_in_order_and_an_earlier_state_keeps_its_own():
    earlier = Reference("panel", None, 0).having_served(("a", "b"))
    later = earlier.having_served(()).having_served(("c",))
    assert (earlier.used_by(), later.used_by()) == (("a", "b"), ("a", "b", "c"))


def test_the_states_that_undo_keeps_hold_no_copies_of_a_reference_s_readings():
    states = [Reference("panel", None, 0).having_served(tuple(map(str, range(10_000))))]
    tracemalloc.start()
    try:
        for number in range(500):
            states.append(states[-1].having_served((f"new{number}",)))
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(states[-1].used_by()) == 10_500
    assert held < 4e6  # copies would take 40 MB
