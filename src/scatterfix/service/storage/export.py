"""A track as CSV or GeoJSON text, a page of fixes at a time."""

import csv
import io
import json
from collections.abc import Iterable, Iterator

from scatterfix.output import csv_text
from scatterfix.service.storage.history_reader import Row
from scatterfix.site.geo import Georeference

Pages = Iterable[list[Row]]

# Programs may read columns by their place, so new ones go at the end.
_FIRST = ("receiver", "time", "t", "x", "y", "radius_95_m", "status", "speed_m_s", "heading_deg")
_LAST = ("floor", "yaw_deg", "origin")


def with_wgs84(fixes: list[Row], earth: Georeference | None) -> list[Row]:
    """By today's control points, so that correcting them corrects the past too."""
    if earth is not None:
        for fix in fixes:
            place = (None, None) if fix["x"] is None else earth.to_wgs84(fix["x"], fix["y"])
            fix["latitude"], fix["longitude"] = place
    return fixes


def as_csv(pages: Pages, earth: Georeference | None) -> Iterator[str]:
    columns = [*_FIRST, *(("latitude", "longitude") if earth else ()), *_LAST]
    yield ",".join(columns) + "\n"
    for fixes in pages:
        text = io.StringIO()
        csv.DictWriter(text, columns, lineterminator="\n").writerows(
            fix | {key: fix[key] and csv_text(fix[key]) for key in ("receiver", "floor")}
            for fix in with_wgs84(fixes, earth)
        )
        yield text.getvalue()


def as_geojson(pages: Pages, earth: Georeference | None) -> Iterator[str]:
    """A point for each fix that has a position. With no control points, it is in metres."""
    units = "wgs84" if earth else "local"
    yield f'{{"type": "FeatureCollection", "coordinate_system": "{units}", "features": ['
    separator = "\n"
    for fixes in pages:
        features = [_feature(fix, earth) for fix in fixes if fix["x"] is not None]
        if features:
            yield separator + ",\n".join(features)
            separator = ",\n"
    yield "\n]}\n"


def _feature(fix: Row, earth: Georeference | None) -> str:
    coordinates = earth.to_wgs84(fix["x"], fix["y"])[::-1] if earth else (fix["x"], fix["y"])
    geometry = {"type": "Point", "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": fix})
