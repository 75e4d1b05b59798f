"""The site file's text in the broker.

API processes put it there, trackers follow it, and each capture gets it from its tracker.
"""

import asyncio
import zlib
from contextlib import suppress
from typing import Protocol

import nats.errors

from scatterfix.service.bus.nats.connection import Connection
from scatterfix.service.bus.nats.subjects import SITE

POLL_S = 1.0
_KEY = SITE.subject("site")
_EDIT_HEADER = "Scatterfix-Edit"  # on a version that was made from the one before


class SiteReader(Protocol):
    def offer(self, text: str) -> None:
        """The broker has this site. May be called from any thread."""


class SiteWriter(SiteReader, Protocol):
    def unshared_text(self, is_first: bool) -> tuple[str, bool] | None:
        """The file's text, and whether it was edited here. Unless `is_first`, only if it was."""

    def mark_shared(self, text: str) -> None:
        """The broker has, or has had, this text of the file."""


class SiteCopy:
    """Hands the broker's site to a stage, and keeps its text with a checksum."""

    def __init__(self, site: SiteReader) -> None:
        self.data = self.checksum = b""
        self._site = site

    def offer(self, text: str) -> None:
        self.data = text.encode()
        self.checksum = b"%08x" % zlib.crc32(self.data)
        self._site.offer(text)


async def follow_site(connection: Connection, site: SiteReader) -> None:
    sequence = 0
    while True:
        sequence = await _offer_newer(connection, site, sequence)
        await asyncio.sleep(POLL_S)


async def share_site(connection: Connection, site: SiteWriter) -> None:
    """A file from which the broker's site was edited, as in a new container, is no news."""
    sequence, is_first = 0, True
    while True:
        if unshared := site.unshared_text(is_first):
            text, is_edit = unshared
            if is_edit or not await _descends_from(connection, text):
                with suppress(nats.errors.MaxPayloadError):
                    headers = {_EDIT_HEADER: "true"} if is_edit else None
                    sequence = (await connection.request(_KEY, text.encode(), headers))["seq"]
            site.mark_shared(text)
        sequence, is_first = await _offer_newer(connection, site, sequence), False
        await asyncio.sleep(POLL_S / 4)


async def _offer_newer(connection: Connection, site: SiteReader, sequence: int) -> int:
    """Gives the sequence number of the newest. Asking for the next spares fetching a known text."""
    if sequence and not await connection.stored(SITE.stream, sequence + 1):
        return sequence
    if last := await connection.stored(SITE.stream, _KEY):
        site.offer(last.data.decode(errors="replace"))
    return last.sequence if last else 0


async def _descends_from(connection: Connection, text: str) -> bool:
    """Whether the broker's site is this text, or was made from it by edits."""
    version = await connection.stored(SITE.stream, _KEY)
    while version and version.data != text.encode():
        if _EDIT_HEADER not in version.headers:
            return False
        version = await connection.stored(SITE.stream, version.sequence - 1)
    return version is not None
