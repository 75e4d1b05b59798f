"""The routes that read, check and save the site file, and take its pictures."""

import asyncio
import hashlib
import os
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from scatterfix.errors import InputError
from scatterfix.files.plans import MAX_PLAN_BYTES, read_plan
from scatterfix.files.plans.picture import Geometry
from scatterfix.output import ReadOnlyError, require_writable
from scatterfix.service.api.editor import planning
from scatterfix.service.api.editor.draft import Draft
from scatterfix.service.api.editor.pictures import PictureStore
from scatterfix.service.api.state.hub import Hub
from scatterfix.site import Site, load_site, scale_warning
from scatterfix.site.load import MAX_SITE_BYTES
from scatterfix.site.save import save_site, site_text
from scatterfix.text import read_text

_BYTES = {"schema": {"type": "string", "format": "binary"}}
_UPLOAD = {"requestBody": {"required": True, "content": {"application/octet-stream": _BYTES}}}
_PICTURE = {"content": {f"image/{format}": _BYTES for format in ("png", "jpeg", "webp")}}


class Edit(Draft):
    revision: str = Field(description="Of the file that the edits began from", examples=["0"])


class SiteFile(BaseModel):
    name: str
    revision: str
    writable: bool
    site: Site
    max_image_bytes: int = MAX_PLAN_BYTES


class Verdict(BaseModel):
    problem: str | None = Field(description="Why the draft cannot be saved; null if it can")
    doubt: str | None = Field(default=None, description="Why its lengths may not be in metres")


class SiteText(BaseModel):
    text: str


class Upload(BaseModel):
    file: str = Field(description="The name by which a site's `image` refers to the picture")
    pages: int
    geometry: Geometry | None = Field(description="Of a DXF drawing or a ROS map")


def router(hub: Hub, data_dir: Path) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/site", tags=["editor"])
    routes.include_router(planning.router())
    path, pictures = hub.site_path, PictureStore(hub.site_path.parent, data_dir / "uploads")
    saving, uploading = asyncio.Lock(), asyncio.Lock()

    @routes.get("/file")
    def site_file() -> SiteFile:
        """The site file as it is on the disk.

        A file that is not a valid site gives the site in force, under a revision of its own.
        """
        try:
            site = load_site(path)
            state = site.model_dump_json()  # a changed comment is no conflict: saving keeps it
        except InputError as error:
            site, state = hub.site, ascii(error)
        revision = hashlib.sha256(state.encode()).hexdigest()[:16]
        name = os.fsencode(path.name).decode(errors="replace")
        return SiteFile(name=name, revision=revision, writable=_is_writable(path), site=site)

    def write(edit: Edit) -> SiteFile:
        site, before = edit.checked(), site_file()
        if edit.revision != before.revision:
            raise HTTPException(409, "The file has changed since it was opened. Nothing was saved.")
        try:
            require_writable(path)
            pictures.copy_beside_site(site, before.site)
            save_site(path, site)
        except ReadOnlyError as error:
            raise HTTPException(403, str(error)) from None
        return site_file()

    @routes.put("")
    async def save_site_file(edit: Edit) -> SiteFile:
        """Writes the file, and puts the site in force. 409 if the file has changed meanwhile."""
        async with saving:
            saved = await asyncio.to_thread(write, edit)
        hub.reload_site()
        return saved

    @routes.post("/check")
    def check_draft(draft: Draft) -> Verdict:
        """Checks a draft as saving would."""
        try:
            return Verdict(problem=None, doubt=scale_warning(draft.checked()))
        except InputError as error:
            return Verdict(problem=str(error).encode(errors="replace").decode())

    @routes.post("/text")
    def draft_text(draft: Draft) -> SiteText:
        """What saving would write."""
        previous = read_text(path, MAX_SITE_BYTES) if path.is_file() else ""
        return SiteText(text=site_text(draft.checked(), previous, path.name))

    @routes.post("/image", openapi_extra=_UPLOAD)
    async def upload_plan(
        request: Request,
        page: Annotated[int, Query(ge=1, description="Of a PDF")] = 1,
        map_yaml: Annotated[str | None, Query(description="The YAML text of a ROS map")] = None,
    ) -> Upload:
        """Makes a picture of a floor plan: PNG, JPEG, WebP, HEIC, PDF, SVG, DXF or a ROS map."""
        data = await request.body()  # the access check limits its size
        async with uploading:  # each takes much memory
            plan = await asyncio.to_thread(read_plan, data, page=page, map_yaml=map_yaml)
            name = await asyncio.to_thread(pictures.add, plan.data)
        return Upload(file=name, pages=plan.pages, geometry=plan.geometry)

    @routes.get("/image", response_class=Response, responses={200: _PICTURE})
    def picture(file: str) -> Response:
        """A picture of the site, or one that was uploaded for it."""
        if found := pictures.read(file, hub.site):
            return Response(found.data, media_type=found.media_type)
        raise HTTPException(404, "The site has no PNG, JPEG or WebP picture of that name.")

    return routes


def _is_writable(path: Path) -> bool:
    try:
        require_writable(path)
    except ReadOnlyError:
        return False
    return os.access(path.resolve().parent, os.W_OK)
