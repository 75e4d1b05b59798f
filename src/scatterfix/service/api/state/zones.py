"""Which zones each receiver is in, with hysteresis in both space and time."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import shapely

from scatterfix.service.api.messages import Position, ZoneEvent
from scatterfix.site.model import Zone

# The margin lies wholly outside, so that a narrow zone, or one along a wall, can be entered.
LEAVE_MARGIN_M = 0.4  # about the error of a fix
FIXES_TO_CHANGE = 3  # in a row: one stray fix changes nothing
_MOST_RECEIVERS = 1024  # beyond this, the one unheard for longest is forgotten


@dataclass
class _Presence:
    inside: set[str] = field(default_factory=set)
    against: dict[str, int] = field(default_factory=dict)  # fixes in a row that say otherwise


class ZoneWatch:
    """`entered` is the pairs of receiver and zone that were in force before a restart."""

    def __init__(self, zones: Sequence[Zone], entered: Iterable[tuple[str, str]] = ()) -> None:
        self._receivers: OrderedDict[str, _Presence] = OrderedDict()
        self.set_zones(zones)
        for receiver, zone in entered:
            self._presence(receiver).inside.add(zone)

    def set_zones(self, zones: Sequence[Zone]) -> None:
        """A zone that is gone is left at its receivers' next fix."""
        self._names = [zone.name for zone in zones]
        self._shapes = [shapely.Polygon(zone.outline) for zone in zones]

    def inside(self, receiver: str) -> list[str]:
        """In the site file's order."""
        presence = self._receivers.get(receiver, _Presence())
        return [name for name in self._names if name in presence.inside]

    def update(self, fix: Position) -> list[ZoneEvent]:
        """The events that a fix causes, leaving first. Losing the signal is not leaving."""
        presence = self._presence(fix.receiver)
        against, presence.against = presence.against, {}
        if fix.x is None or fix.y is None or not (self._names or presence.inside):
            return []
        changed = sorted(presence.inside.difference(self._names))
        distances_m = shapely.distance(self._shapes, shapely.Point(fix.x, fix.y))
        for name, distance_m in zip(self._names, distances_m, strict=True):
            if distance_m > LEAVE_MARGIN_M if name in presence.inside else distance_m == 0:
                presence.against[name] = against.get(name, 0) + 1
                if presence.against[name] == FIXES_TO_CHANGE:
                    del presence.against[name]
                    changed.append(name)
        presence.inside ^= set(changed)
        return [
            ZoneEvent(
                receiver=fix.receiver,
                time=fix.time,
                t=fix.t,
                zone=name,
                event="enter" if name in presence.inside else "leave",
            )
            for name in sorted(changed, key=presence.inside.__contains__)
        ]

    def _presence(self, receiver: str) -> _Presence:
        presence = self._receivers.setdefault(receiver, _Presence())
        self._receivers.move_to_end(receiver)
        if len(self._receivers) > _MOST_RECEIVERS:
            self._receivers.popitem(last=False)
        return presence
