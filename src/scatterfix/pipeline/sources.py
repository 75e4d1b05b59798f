"""Opens whatever `--source` names, tuned for a site."""

from scatterfix.errors import InputError
from scatterfix.hw import Source, Tuning, open_source
from scatterfix.site import Site


def is_simulated(uri: str) -> bool:
    return uri.lower() == "sim" or uri.lower().startswith(("sim:", "sim?"))


def source_for(
    site: Site,
    uri: str,
    *,
    rate_hz: float | None = None,
    centre_hz: float | None = None,
    gain_db: float | None = None,
    sample_format: str | None = None,
) -> Source:
    """A radio, a recording, or the simulator: `sim`, or `sim:?seed=3&rate=1e6` with options."""
    if is_simulated(uri):
        # Imported here: a capture from a radio should not pay for loading the simulator.
        from scatterfix.pipeline.simulated_source import simulated_source

        return simulated_source(site, uri[3:].lstrip(":/?"), rate_hz)
    if uri.lower().endswith((".csv", ".tsv")) and not sample_format:
        raise InputError(f"{uri}: this is a table, not IQ samples. `scatterfix track` reads logs.")
    tuning = Tuning(
        carrier_hz=site.radio.carrier_hz if site.radio else None,
        max_shift_hz=max((anchor.shift_hz or 0.0 for anchor in site.anchors), default=0.0),
        rate_hz=rate_hz,
        centre_hz=centre_hz,
        gain_db=gain_db,
        sample_format=sample_format,
        other_carriers_hz=tuple(site.radio.carriers_hz[1:]) if site.radio else (),
    )
    return open_source(uri, tuning)
