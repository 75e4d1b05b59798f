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
        int | None, Option("--anchors", metavar="N", help="Place anchors, N in all.")
    ] = None,
    transmitters: Annotated[
        int | None,
        Option(metavar="N", help="Place transmitters, N in all, and give them carriers."),
    ] = None,
    floor: Annotated[
        str | None, Option(metavar="NAME", help="With --anchors: N on this floor, and no others.")
    ] = None,
    receiver: Annotated[
        str, Option(metavar="KIND", help="For the link budget: rtl-sdr, pluto or usrp.")
    ] = "rtl-sdr",
    shifts: Annotated[bool, Option("--shifts", help="Choose every anchor's shift.")] = False,
    keep: Annotated[
        bool, Option("--keep", help="Leave the site's own places and shifts, and add to them.")
    ] = False,
    move: Annotated[
        bool, Option("--move", help="When saving over SITE: move or drop what it has placed.")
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
    """Predict the error and the signal, and suggest places and shifts.

    With no options it judges the site as it is. Only --save changes a site file. Saving over SITE
    leaves its anchors and transmitters where they are, unless you add --move.
    """
    from scatterfix.errors import InputError
    from scatterfix.output import refuse_overwriting
    from scatterfix.planner import assign_shifts, plan
    from scatterfix.planner.site_files import is_same_file, read_draft, save_plan
    from scatterfix.reports.plan import plan_json, plan_text

    placing = count is not None or transmitters is not None
    changing = placing or shifts
    if (keep or save) and not changing:
        flag = "--keep" if keep else "--save"
        raise InputError(f"{flag} needs --anchors N or --shifts, or --transmitters N.")
    if floor is not None and count is None:
        raise InputError("--floor needs --anchors N. Without it, every floor is judged.")
    if keep and move:
        raise InputError("--keep leaves what is placed, and --move moves it. Choose one.")
    if output and output.suffix.lower() == ".toml":
        raise InputError(f"{output}: -o draws a figure. Write a site file with --save.")
    if str(save) == "-":
        raise InputError("--save needs a file's name. For a script, --json prints the anchors.")
    refuse_overwriting(output, site_path, save)
    site, text, as_written = read_draft(site_path, new_shifts=shifts and not keep)
    if not site.anchors and count is None:
        raise InputError(f"{site_path}: it has no anchors yet. Place some with --anchors N.")

    plans = {"now": plan(site, receiver=receiver)} if site.anchors and as_written else {}
    protecting = is_same_file(save, site_path) and not (keep or move)
    for what, number, placed in (
        ("anchors", count, len((site.on_floor(floor) if floor else site).anchors)),
        ("transmitters", transmitters, len(site.all_transmitters)),
    ):
        if protecting and placed and number is not None:
            if 0 < number < placed:
                raise InputError(f"{site_path}: it has {placed} {what}. To drop some, add --move.")
            log.info("The site's %s stay where they are. Add --move to place them anew.", what)
    if changing:
        plans["planned"] = plan(
            assign_shifts(site, keep=False) if shifts and protecting else site,
            count,
            transmitters=transmitters,
            shifts=shifts,
            keep=keep or protecting,
            floor=floor,
            receiver=receiver,
        )
    if output:
        from scatterfix.reports.figures import save_figure
        from scatterfix.reports.plan_figure import plan_figure

        shown = plans if placing else dict([list(plans.items())[-1]])
        save_figure(output, lambda: plan_figure(shown, site_path.parent))
    if save:
        save_plan(save, plans["planned"].site, site_path, text)
    print(plan_json(plans) if as_json else plan_text(plans))
    if save:
        log.info("Saved the planned site as %s.", save)
    elif changing and not as_json:
        log.info("Nothing was saved. Add --save FILE to keep this plan.")
