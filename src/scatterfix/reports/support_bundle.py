"""Packs what a maintainer needs to see a fault: the site, some signal, its scan and the versions.

Nothing is taken from the data directory or the environment, where tokens and keys are kept.
A step that fails is itself evidence, so its message is packed in place of its result.
"""

import json
import logging
import os
import platform
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from scatterfix.errors import InputError
from scatterfix.hw import SigmfWriter, Source, open_source
from scatterfix.output import atomic_output
from scatterfix.pipeline.recorder import Recorder
from scatterfix.pipeline.scan import scan
from scatterfix.reports.scan_text import scan_json, scan_text
from scatterfix.site import Site, load_site
from scatterfix.site.load import MAX_SITE_BYTES
from scatterfix.text import read_text

log = logging.getLogger(__name__)

VERSION = 1  # of the bundle's layout
# A password in a URL, or a setting that was pasted into a comment of the site file.
_SECRET = re.compile(
    r"(?<=://)[^\s/@]+(?=@)|(?<=token=)\S+|(?<=password=)\S+|(?<=secret-key = )\S+", re.IGNORECASE
)


def write_bundle(
    output: Path,
    site_path: Path,
    uri: str,
    open_for: Callable[[Site], Source],
    seconds: float,
    show: Callable[[float], None] = lambda done_s: None,
) -> list[str]:
    """Write the zip, and give the names in it."""
    texts = {"site.toml": read_text(site_path, MAX_SITE_BYTES)}
    with atomic_output(output, binary=True) as file, tempfile.TemporaryDirectory() as folder:
        base = Path(folder, "signal")
        with _messages() as messages:
            try:
                site = load_site(site_path)
                _record(open_for(site), uri, base, seconds, show)
                with closing(open_source(base)) as recording:
                    result = scan(site, recording, seconds)
                texts |= {"scan.txt": scan_text(result), "scan.json": scan_json(result)}
            except InputError as error:
                log.warning("%s", error)
        about = {"version": VERSION, "source": uri if "://" in uri else Path(uri).name}
        texts["about.json"] = json.dumps(about | _versions(), indent=2)
        texts["messages.txt"] = "".join(f"{message}\n" for message in messages)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
            for name, text in texts.items():
                bundle.writestr(name, _SECRET.sub("REMOVED", text))
            for path in sorted(Path(folder).iterdir()):
                bundle.write(path, path.name)
            return bundle.namelist()


def _record(
    source: Source, uri: str, base: Path, seconds: float, show: Callable[[float], None]
) -> None:
    info = source.info
    stored_as = info.sample_format
    with (
        closing(source),
        SigmfWriter(base, info.rate_hz, info.centre_hz, sample_format=stored_as) as writer,
    ):
        if info.gain_db is not None:
            log.info("Listening at a gain of %g dB.", info.gain_db)
        for done_s in Recorder(source, uri, writer, seconds).copy():
            show(done_s)


@contextmanager
def _messages() -> Iterator[list[str]]:
    """All that is logged in the block."""
    messages: list[str] = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(f"{record.levelname.lower()}: {record.getMessage()}")

    logger, keeper = logging.getLogger("scatterfix"), Keeper()
    logger.addHandler(keeper)
    try:
        yield messages
    finally:
        logger.removeHandler(keeper)


def _versions() -> dict[str, Any]:
    """Of the system, and of those dependencies that are installed."""
    packages = {}
    for requirement in ["scatterfix", *(metadata.requires("scatterfix") or ())]:
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(metadata.PackageNotFoundError):
            packages[name] = metadata.version(name)
    return {
        "system": platform.platform(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "packages": packages,
    }
