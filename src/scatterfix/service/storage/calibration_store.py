"""Each receiver's calibration, kept from one start to the next."""

import json
import logging
from pathlib import Path
from urllib.parse import quote

from scatterfix.output import atomic_output
from scatterfix.service.storage.aside import set_aside
from scatterfix.tracker import Calibration

log = logging.getLogger(__name__)


class CalibrationStore:
    """One JSON file a receiver. Trouble is logged, not raised: a tracker can always start cold."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "calibration"
        self._failing = False

    def load(self, receiver: str) -> Calibration | None:
        path = self._path(receiver)
        try:
            return Calibration.from_dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, RecursionError) as error:
            try:
                fate = f"It is kept as {set_aside(path).name}"
            except OSError as refusal:
                fate = f"It cannot be moved either ({refusal.strerror})"
            log.warning("%s cannot be used (%s). %s; %s starts cold.", path, error, fate, receiver)
            return None

    def save(self, receiver: str, calibration: Calibration) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_output(self._path(receiver)) as file:
                json.dump(calibration.to_dict(), file)
        except (OSError, ValueError) as error:
            if not self._failing:
                log.warning("Calibration is not being saved: %s", error)
            self._failing = True
        else:
            self._failing = False

    def _path(self, receiver: str) -> Path:
        return self._folder / f"{quote(receiver, safe='')}.json"
