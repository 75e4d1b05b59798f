"""`scatterfix record`: any source to a SigMF recording."""

from pathlib import Path
from typing import Annotated

import typer

from scatterfix.cli import options


def run(
    site_path: options.SitePath,
    uri: Annotated[
        str,
        typer.Option(
            "--source",
            metavar="SOURCE",
            help="A radio's URI, a recording, sim, or - for standard input.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="BASE", help="Writes BASE.sigmf-meta and BASE.sigmf-data."
        ),
    ],
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="How long. Without it, until Ctrl-C.")
    ] = None,
    rate: options.Rate = None,
    centre: options.Centre = None,
    gain: options.Gain = None,
    sample_format: options.SampleFormat = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing recording.")] = False,
) -> None:
    """Save a source's samples as SigMF.

    Lost samples are kept as gaps. What was written up to a kill or a full disk still opens.
    """
    import logging
    import math
    from contextlib import closing, suppress

    from scatterfix.cli.progress import progress
    from scatterfix.errors import InputError
    from scatterfix.hw import SigmfWriter
    from scatterfix.hw.recordings.sigmf_reader import base_of
    from scatterfix.pipeline.recorder import Recorder
    from scatterfix.pipeline.sources import is_simulated, source_for
    from scatterfix.site import load_site

    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds {seconds:g}: is no length of time. Give a number above 0.")
    if str(output) == "-" or output.is_dir():
        raise InputError(f"{output}: a recording is two files. Give their name, as in -o walk.")
    if base_of(Path(uri).resolve()) == base_of(output.resolve()):
        raise InputError(f"{output}: is the source itself. Choose another name.")

    site = load_site(site_path)
    source = source_for(
        site, uri, rate_hz=rate, centre_hz=centre, gain_db=gain, sample_format=sample_format
    )
    info = source.info
    if is_simulated(uri) and seconds is None and info.total_samples is None:
        raise InputError(f"{uri}: never ends, and would soon fill the disk. Give --seconds.")
    writer = SigmfWriter(
        output,
        info.rate_hz,
        info.centre_hz,
        sample_format=info.sample_format,
        start_time=info.start_time,
        description=f"Site {site.name}, from {uri if '://' in uri else Path(uri).name}",
        overwrite=force,
    )
    recorder = Recorder(source, uri, writer, seconds)
    total_s = seconds or (info.total_samples and info.total_samples / info.rate_hz)
    with (
        suppress(KeyboardInterrupt),
        closing(source),
        writer,
        progress("Recording", total_s) as show,
    ):
        for done_s in recorder.copy():
            show(done_s)

    if not writer.samples_written:
        raise InputError(f"{uri}: gave no samples, so nothing was recorded. Check the source.")
    log = logging.getLogger(__name__)
    if recorder.lost_samples:
        lost_s = recorder.lost_samples / info.rate_hz
        log.warning("%d samples (%.3g s) were lost, and are gaps.", recorder.lost_samples, lost_s)
    log.info("Wrote %.1f s to %s.", writer.samples_written / info.rate_hz, writer.meta_path)
