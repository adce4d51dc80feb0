from neurofold.review.items import Item
from neurofold.review.queue import order


def items(reason, count, kind="label"):
    return [Item(kind, f"{reason}-{n}", "s", reason=reason, score=-n) for n in range(count)]


def test_each_reason_comes_at_its_pace_with_every_fifth_at_random():
    sample = items("random", 3)
    queue = order.mixed(order.doubted(items("unsure", 2) + items("disputed", 7)[::-1], sample, ()), sample)
    names = "d0 d1 d2 d3 r0 d4 d5 u0 d6 r1 u1 r2"
    assert [item.recording[0] + item.recording[-1] for item in queue] == names.split()


def test_a_drawn_item_keeps_its_place_in_the_sample_however_disputed():
    disputed = items("disputed", 6)
    assert order.mixed(order.doubted(disputed, disputed[:1], ()), disputed[:1]).index(disputed[0]) == 4


def test_judged_items_make_room_for_more():
    many = items("unsure", order.MAX_OPEN + 9)
    assert order.doubted(many, [], ()) == many[: order.MAX_OPEN]
    assert order.doubted(many, [], {item.key for item in many[:4]}) == many[: order.MAX_OPEN + 4]
