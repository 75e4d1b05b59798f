"""A site as the editor sends it."""

from typing import Any

from pydantic import BaseModel

from scatterfix.errors import InputError
from scatterfix.site import Site, check_site


class Draft(BaseModel):
    site: dict[str, Any]  # not a Site, so that a mistake is explained as it is in a file

    def checked(self) -> Site:
        area = self.site.get("area")
        if isinstance(area, dict) and area.get("outline") == []:
            raise InputError("The site has no outline. Draw it first.")
        return check_site(self.site, name="")
