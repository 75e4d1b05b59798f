"""The routes behind the page's site editor. They are the page's own, so OpenAPI leaves them out."""

import asyncio
import hashlib
import os
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from scatterfix.errors import InputError
from scatterfix.output import ReadOnlyError, require_writable
from scatterfix.service.api.access import MAX_IMAGE_BYTES
from scatterfix.service.api.editor import planning as editor_planner
from scatterfix.service.api.editor.draft import Draft
from scatterfix.service.api.editor.pictures import Pictures
from scatterfix.service.api.state.hub import Hub
from scatterfix.site import Site, load_site
from scatterfix.site.load import MAX_SITE_BYTES
from scatterfix.site.save import save_site, site_text
from scatterfix.text import read_text


class Edit(Draft):
    revision: str  # of the file that the edits began from


class SiteFile(BaseModel):
    name: str
    revision: str
    writable: bool
    site: Site
    max_image_bytes: int = MAX_IMAGE_BYTES


def router(hub: Hub, data_dir: Path) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/site", include_in_schema=False)
    routes.include_router(editor_planner.router())
    path, pictures = hub.site_path, Pictures(hub.site_path.parent, data_dir / "uploads")
    saving, uploading = asyncio.Lock(), asyncio.Lock()

    @routes.get("/file")
    def site_file() -> SiteFile:
        """A file that is not a valid site gives the site in force, under a revision of its own."""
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
            pictures.settle(site, before.site)
            save_site(path, site)
        except ReadOnlyError as error:
            raise HTTPException(403, str(error)) from None
        return site_file()

    @routes.put("")
    async def save(edit: Edit) -> SiteFile:
        async with saving:
            saved = await asyncio.to_thread(write, edit)
        hub.reload_site()
        return saved

    @routes.post("/check")
    def check(draft: Draft) -> dict[str, Any]:
        try:
            draft.checked()
        except InputError as error:
            return {"problem": str(error).encode(errors="replace").decode()}
        return {"problem": None}

    @routes.post("/text")
    def text(draft: Draft) -> dict[str, str]:
        """What saving would write."""
        previous = read_text(path, MAX_SITE_BYTES) if path.is_file() else ""
        return {"text": site_text(draft.checked(), previous, path.name)}

    @routes.post("/image")
    async def upload(request: Request) -> dict[str, str]:
        data = await request.body()  # the guard limits its size
        async with uploading:  # decoding takes much memory
            return {"file": await asyncio.to_thread(pictures.add, data)}

    @routes.get("/image")
    def image(file: str) -> Response:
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
