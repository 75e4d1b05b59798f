"""`scatterfix plan`: the error to expect, and where anchors should go."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from scatterfix.cli import options

log = logging.getLogger(__name__)


def run(
    site_path: options.SitePath,
    count: Annotated[
        int | None, Option("--anchors", metavar="N", help="Place N anchors along the walls.")
    ] = None,
    shifts: Annotated[bool, Option("--shifts", help="Choose every anchor's shift.")] = False,
    keep: Annotated[
        bool, Option("--keep", help="Leave the site's own places and shifts, and add to them.")
    ] = False,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FIGURE", help="Draw the error map, as .png, .svg or .pdf."
        ),
    ] = None,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the planned site, with its comments. It may be SITE."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, not a report.")] = False,
) -> None:
    """Predict the error, and suggest places and shifts for anchors.

    With no options it judges the site as it is. Only --save changes a site file.
    """
    from scatterfix.errors import InputError
    from scatterfix.planner.site_files import read_draft, save_plan
    from scatterfix.output import refuse_overwriting
    from scatterfix.planner import assign_shifts, place_anchors
    from scatterfix.reports.plan import Forecast, plan_json, plan_text

    changing = count is not None or shifts
    if (keep or save) and not changing:
        raise InputError(f"{'--keep' if keep else '--save'} needs --anchors N or --shifts.")
    if output and output.suffix.lower() == ".toml":
        raise InputError(f"{output}: -o draws a figure. Write a site file with --save.")
    if str(save) == "-":
        raise InputError("--save needs a file's name. For a script, --json prints the anchors.")
    refuse_overwriting(output, site_path, save)
    site, text, as_written = read_draft(site_path, new_shifts=shifts and not keep)
    if not site.anchors and count is None:
        raise InputError(f"{site_path}: it has no anchors yet. Place some with --anchors N.")
    planned = site if count is None else place_anchors(site, count, keep=keep)
    if shifts:
        planned = assign_shifts(planned, keep=keep)

    forecasts = [Forecast.of("now", site)] if site.anchors and as_written else []
    if changing:
        forecasts.append(Forecast.of("planned", planned))
    if output:
        from scatterfix.reports.figures import save_figure
        from scatterfix.reports.plan_figure import plan_figure

        save_figure(output, lambda: plan_figure(forecasts[0 if count is not None else -1 :]))
    if save:
        save_plan(save, planned, site_path, text)
    print(plan_json(forecasts) if as_json else plan_text(forecasts))
    if save:
        log.info("Saved the planned site as %s.", save)
    elif changing and not as_json:
        log.info("Nothing was saved. Add --save FILE to keep this plan.")
