"""The web page's files."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

FOLDER = Path(__file__).parents[2] / "web"
INDEX = FOLDER / "index.html"


def add_page(app: FastAPI) -> None:
    mimetypes.add_type("text/javascript", ".js")  # whatever the system's table says
    app.mount("/static", StaticFiles(directory=FOLDER))

    @app.get("/", include_in_schema=False)
    async def index() -> FileResponse:
        return FileResponse(INDEX)
