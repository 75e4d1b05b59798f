"""`scatterfix extract`: a recording to each anchor's power over time."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options


def run(
    site_path: options.SitePath,
    recording: Annotated[
        str, typer.Argument(metavar="RECORDING", help="IQ samples, or - for standard input.")
    ],
    output: options.CsvOutput = Path("-"),
    rate: options.Rate = None,
    centre: options.Centre = None,
    sample_format: options.SampleFormat = None,
) -> None:
    """Measure each anchor's power in a recording.

    Writes t, anchor and power_db, then what `track` needs to use the file in place of the
    recording. power_db is one sideband in dBFS, and is empty where the anchor was not heard.
    """
    from scatterfix.cli.progress import followed
    from scatterfix.files.power_log_writer import write_power_log
    from scatterfix.output import atomic_output, refuse_overwriting
    from scatterfix.pipeline import offline
    from scatterfix.site import load_site

    refuse_overwriting(output, site_path, recording)
    site = load_site(site_path)
    source = offline.open_recording(site, recording, offline.RawFacts(rate, centre, sample_format))
    frames = offline.recorded_frames(site, source, recording)
    with (
        atomic_output(output, binary=True) as file,
        followed("Extracting", frames, offline.duration_of(source), output) as frames,
    ):
        carriers = len(site.radio.carriers_hz) if site.radio else 1
        write_power_log(file, [anchor.id for anchor in site.anchors], frames, carriers)
