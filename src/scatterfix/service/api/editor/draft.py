"""A site as the editor sends it."""

from typing import Any

from pydantic import BaseModel, Field

from scatterfix.errors import InputError
from scatterfix.site import Site, check_site

_EXAMPLE = {
    "name": "room",
    "radio": {"carrier_hz": 866.3e6},
    "area": {"outline": [[0, 0], [4, 0], [4, 3], [0, 3]]},
    "anchors": [
        {"id": "A1", "x": 0, "y": 1, "shift_hz": 6500},
        {"id": "A2", "x": 4, "y": 1, "shift_hz": 7500},
        {"id": "A3", "x": 2, "y": 3, "shift_hz": 8500},
    ],
}


class Draft(BaseModel):
    # Not a Site, so that a mistake is explained as it is in a file.
    site: dict[str, Any] = Field(description="As `GET /api/v1/site` gives it", examples=[_EXAMPLE])

    def checked(self) -> Site:
        floors = self.site.get("floors")
        for floor in [self.site.get("area"), *(floors if isinstance(floors, list) else ())]:
            if isinstance(floor, dict) and floor.get("outline") == []:
                what = f"The floor {floor['name']!r}" if floor.get("name") else "The site"
                raise InputError(f"{what} has no outline. Draw it first.")
        return check_site(self.site, name="")
