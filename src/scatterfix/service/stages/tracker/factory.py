"""Makes a site's trackers, as the settings ask for them."""

from scatterfix.pipeline.layout import layout_of
from scatterfix.service.stages.kernels import warm_up_tracker
from scatterfix.service.stages.settings import TrackerSettings
from scatterfix.site import Site
from scatterfix.tracker import Calibration, Fix, LiveTracker, ViterbiTracker

Tracker = LiveTracker | ViterbiTracker


class TrackerFactory:
    def __init__(self, site: Site, settings: TrackerSettings) -> None:
        """Raises InputError if the site cannot be tracked in. Loads the kernels."""
        self._layout, self._settings = layout_of(site), settings
        self.anchor_ids = self._layout.anchor_ids
        self._radio_map = self._fingerprints = None
        if settings.map:
            from scatterfix.files.calibration_files import load_radio_map

            self._radio_map = load_radio_map(settings.map, self._layout)
        if settings.fingerprints:
            from scatterfix.files.fingerprints import load_fingerprints

            self._fingerprints = load_fingerprints(settings.fingerprints, site)
        warm_up_tracker(self.make(""), len(self.anchor_ids))

    def make(
        self, receiver: str, calibration: Calibration | None = None, start: Fix | None = None
    ) -> Tracker:
        if self._settings.mode == "viterbi":
            return ViterbiTracker(self._layout, calibration=calibration, lag_s=self._settings.lag)
        return LiveTracker(
            self._layout,
            calibration=calibration,
            radio_map=self._radio_map,
            fingerprints=self._fingerprints,
            lag_s=self._settings.lag,
            start=start,
            antenna_m=self._settings.antenna_m(receiver),
        )
