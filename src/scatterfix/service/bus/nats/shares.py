"""Which receivers a worker should claim. Every worker works this out alike from the same keys."""

import heapq
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from scatterfix.service.bus.names import MAX_SOURCES
from scatterfix.service.bus.nats.subjects import name_in


@dataclass(frozen=True)
class Members:
    workers: set[str]
    receivers: set[str]
    owners: dict[str, set[str]]  # a receiver has two while the key of its former owner expires

    @classmethod
    def of(cls, keys: list[list[str]], me: str, mine: Collection[str]) -> "Members":
        """From the broker's keys. What this worker owns, it knows better than they do."""
        workers = {key[1] for key in keys if key[0] == "worker" and len(key) == 2} | {me}
        owners = defaultdict(set, {receiver: {me} for receiver in mine})
        receivers = set(mine)
        for kind, *words in keys:
            if kind == "unowned" and len(words) == 1:
                receivers.add(name_in(words[0]))
            elif kind == "owner" and len(words) == 2 and words[1] != me:
                receivers.add(name_in(words[0]))
                if words[1] in workers:
                    owners[name_in(words[0])].add(words[1])
        return cls(workers, receivers, dict(owners))

    def claims_of(self, me: str) -> list[str]:
        """Receivers without an owner go to those who have fewest. Only then are loads evened out.

        No receiver moves unless that makes the loads more even.
        """
        shares: dict[str, list[str]] = {worker: [] for worker in self.workers}
        for receiver in sorted(self.owners):
            for worker in self.owners[receiver]:
                shares[worker].append(receiver)
        spare = sorted(self.receivers - self.owners.keys())
        if not spare and all(len(owners) == 1 for owners in self.owners.values()):
            even, extra = divmod(len(self.receivers), len(shares))
            by_load = sorted(shares, key=lambda worker: (-len(shares[worker]), worker))
            for rank, worker in enumerate(by_load):
                keeps = even + (rank < extra)
                spare += shares[worker][keeps:]
                del shares[worker][keeps:]
        loads, claims = sorted((len(share), worker) for worker, share in shares.items()), []
        for receiver in spare:
            load, worker = loads[0]
            if load >= MAX_SOURCES:
                break
            heapq.heapreplace(loads, (load + 1, worker))
            if worker == me:
                claims.append(receiver)
        return claims
