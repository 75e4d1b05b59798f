"""Which zones each receiver is in, with hysteresis in both space and time."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field

import shapely

from scatterfix.service.api.messages import Position, ZoneEvent
from scatterfix.service.bus.names import MAX_RECEIVERS
from scatterfix.site import Site

# The margin lies wholly outside, so that a narrow zone, or one along a wall, can be entered.
LEAVE_MARGIN_M = 0.4  # about the error of a fix
FIXES_TO_CHANGE = 3  # in a row: one stray fix changes nothing
_MAX_PRESENCES = 4 * MAX_RECEIVERS  # beyond this, the one unheard for longest is forgotten

Place = tuple[float, float, str | None]  # x, y and floor


@dataclass
class _Presence:
    inside: set[str] = field(default_factory=set)
    against: dict[str, int] = field(default_factory=dict)  # fixes in a row that say otherwise


class ZoneWatch:
    """Each origin of a receiver is followed apart: a simulated walk enters no zone for a radio."""

    def __init__(self, site: Site) -> None:
        self._presences: OrderedDict[tuple[str, str | None], _Presence] = OrderedDict()
        self.set_site(site)

    def set_site(self, site: Site) -> None:
        """A zone that is gone is left at its receivers' next fix."""
        self._first_floor = site.all_floors[0].name  # holds whatever names no floor
        self._names = [zone.name for zone in site.zones]
        self._floors = [zone.floor or self._first_floor for zone in site.zones]
        self._shapes = [shapely.Polygon(zone.outline) for zone in site.zones]

    def resume(
        self, receiver: str, origin: str | None, inside: Iterable[str], latest: Iterable[Place]
    ) -> None:
        """Carry on from before a restart, so that events come just as if there had been none.

        `latest` is the last `FIXES_TO_CHANGE - 1` places, which are too few to cause an event.
        """
        presence = self._presence(receiver, origin)
        presence.inside = set(inside)
        for place in latest:
            self._count(presence, *place)

    def inside(self, fix: Position) -> list[str]:
        """The zones that the fixes before this one have entered, in the site file's order."""
        entered = self._presence(fix.receiver, fix.origin).inside
        return [name for name in self._names if name in entered]

    def around(self, fix: Position) -> list[str]:
        """The zones that hold this very fix, with no regard to those before."""
        if fix.x is None or fix.y is None:
            return []
        return self._count(_Presence(), fix.x, fix.y, fix.floor, needed=1)

    def update(self, fix: Position) -> list[ZoneEvent]:
        """The events that a fix causes, leaving first. Losing the signal is not leaving."""
        presence = self._presence(fix.receiver, fix.origin)
        if fix.x is None or fix.y is None or not (self._names or presence.inside):
            return []
        changed = sorted(presence.inside.difference(self._names))
        changed += self._count(presence, fix.x, fix.y, fix.floor)
        presence.inside ^= set(changed)
        return [
            ZoneEvent(
                receiver=fix.receiver,
                time=fix.time,
                t=fix.t,
                zone=name,
                event="enter" if name in presence.inside else "leave",
                floor=fix.floor,
                origin=fix.origin,
            )
            for name in sorted(changed, key=presence.inside.__contains__)
        ]

    def _count(
        self,
        presence: _Presence,
        x: float,
        y: float,
        floor: str | None,
        needed: int = FIXES_TO_CHANGE,
    ) -> list[str]:
        """Count a place against each zone that it contradicts. Gives those that now change."""
        before, presence.against, changed = presence.against, {}, []
        distances_m = shapely.distance(self._shapes, shapely.Point(x, y))
        for name, its_floor, distance_m in zip(self._names, self._floors, distances_m, strict=True):
            if its_floor != (floor or self._first_floor):
                distance_m = math.inf
            if distance_m > LEAVE_MARGIN_M if name in presence.inside else distance_m == 0:
                if (count := before.get(name, 0) + 1) < needed:
                    presence.against[name] = count
                else:
                    changed.append(name)
        return changed

    def _presence(self, receiver: str, origin: str | None) -> _Presence:
        key = receiver, origin
        if key not in self._presences:
            # History of schema 1 has no origins, and its zones hold for any.
            unknown = self._presences.get((receiver, None), _Presence())
            self._presences[key] = _Presence(set(unknown.inside))
            if len(self._presences) > _MAX_PRESENCES:
                self._presences.popitem(last=False)
        self._presences.move_to_end(key)
        return self._presences[key]
