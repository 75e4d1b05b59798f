"""A page to print and cut up: a label for each tag, with its id, its shift and where it hangs."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from scatterfix.site import Site
from scatterfix.site.model import Anchor, Point

_STYLE = """
body { font: 10pt sans-serif; margin: 0 auto; max-width: 186mm }
main { display: flex; flex-wrap: wrap }
article { width: 56mm; padding: 2.5mm; border: 1px dashed #888; break-inside: avoid }
h2, p { margin: 0 0 1mm; overflow-wrap: anywhere }
svg { width: 100%; height: 28mm }
path { fill: none; stroke: #555; vector-effect: non-scaling-stroke }
"""


@dataclass(frozen=True)
class Tag:
    anchor: Anchor
    shift_hz: float  # as the board makes it
    file: str  # to put on the board


def sheet_html(site: Site, tags: Sequence[Tag], board: str) -> str:
    """Each floor's plan is in the page once, and every label on that floor refers to it."""
    corners = [xy for floor in site.all_floors for xy in floor.outline]
    corners += [(anchor.x, anchor.y) for anchor in site.anchors]
    origin, size = np.min(corners, axis=0), np.ptp(corners, axis=0)
    dot_m = max(size[0] / 40, size[1] / 20)
    # The y axis of SVG points down, so plans are drawn upwards from zero.
    box = f"{-dot_m:g} {-size[1] - dot_m:g} {size[0] + 2 * dot_m:g} {size[1] + 2 * dot_m:g}"

    def line(points: Sequence[Point]) -> str:
        return "M" + " ".join(f"{x:g},{-y:g}" for x, y in np.subtract(points, origin))

    plans = []
    for number, floor in enumerate(site.all_floors):
        lines = [f"{line(ring)}Z" for ring in (floor.outline, *floor.holes)]
        lines += [line(wall.points) for wall in site.on_floor(floor.name).walls]
        plans.append(f'<path id="floor{number}" d="{" ".join(lines)}"/>')

    def label(tag: Tag) -> str:
        anchor = tag.anchor
        place = [anchor.floor, f"x {anchor.x:.2f} m", f"y {anchor.y:.2f} m"]
        place.append(None if anchor.z is None else f"{anchor.z:.2f} m up")
        return (
            f"<article><h2>{escape(anchor.id)}</h2><p><b>{tag.shift_hz:.0f} Hz</b></p>"
            f"<p>{escape(', '.join(filter(None, place)))}</p>"
            f'<svg viewBox="{box}"><use href="#floor{site.floor_number(anchor.floor)}"/>'
            f'<circle cx="{anchor.x - origin[0]:g}" cy="{origin[1] - anchor.y:g}" r="{dot_m:g}"/>'
            f"</svg><p><small>{escape(tag.file)}</small></p></article>\n"
        )

    title = f"Tags for {escape(site.name)}"
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f"<style>{_STYLE}</style>\n<h1>{title}</h1><p>{board}</p>\n"
        f'<svg style="height: 0"><defs>{"".join(plans)}</defs></svg>\n'
        f"<main>\n{''.join(map(label, tags))}</main></html>\n"
    )
