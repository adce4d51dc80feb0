import threading

import pytest

from neurofold.training.prefetch import prefetched


def test_items_come_in_order_and_are_made_ahead_but_not_all_at_once():
    made, third = [], threading.Event()

    def items():
        for number in range(10):
            made.append(number)
            if number == 2:
                third.set()
            yield number

    source = prefetched(items(), ahead=2)
    assert next(source) == 0
    assert third.wait(60) and made == [0, 1, 2]
    assert list(source) == list(range(1, 10))


def test_a_fault_in_loading_reaches_the_loop():
    with pytest.raises(ZeroDivisionError):
        list(prefetched((1 / number for number in (2, 1, 0)), ahead=2))
