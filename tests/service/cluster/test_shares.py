"""How workers share the receivers, with no broker: each works it out from the same keys."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from scatterfix.service.bus.names import MAX_SOURCES
from scatterfix.service.bus.nats.shares import Members

WORKERS = "abcde"


def after_a_round(workers, owners):
    """`owners` has each receiver's worker, which may be dead, or None."""
    keys = [["worker", worker] for worker in workers]
    keys += [["unowned", receiver] for receiver, worker in owners.items() if not worker]
    keys += [["owner", receiver, worker] for receiver, worker in owners.items() if worker]
    claims = []
    for me in workers:
        mine = [receiver for receiver, worker in owners.items() if worker == me]
        claims += [(receiver, me) for receiver in Members.of(keys, me, mine).claims_of(me)]
    assert len(dict(claims)) == len(claims)
    return owners | dict(claims)


@given(st.sets(st.sampled_from(WORKERS), min_size=1), st.lists(st.sampled_from([None, *WORKERS])))
def test_orphans_are_claimed_at_once_and_loads_then_even_out_for_good(workers, had):
    before = {f"rx{number}": worker for number, worker in enumerate(had)}
    first = after_a_round(workers, before)
    assert set(first.values()) <= workers
    if not set(had) <= workers:
        assert all(first[name] == worker for name, worker in before.items() if worker in workers)
    second = after_a_round(workers, first)
    loads = [Counter(second.values())[worker] for worker in workers]
    assert max(loads) - min(loads) <= 1
    assert after_a_round(workers, second) == second


def test_a_worker_claims_no_more_than_it_can_hold():
    owners = after_a_round({"a"}, {f"rx{number}": None for number in range(MAX_SOURCES + 5)})
    assert Counter(owners.values()) == {"a": MAX_SOURCES, None: 5}
