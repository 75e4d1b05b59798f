"""`scatterfix import-map`: a robot's occupancy map to a site file."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    map_path: Annotated[
        Path, typer.Argument(metavar="MAP.yaml", help="As map_saver writes it, beside its picture.")
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="SITE.toml", help="A new site file."),
    ],
) -> None:
    """Start a site from a ROS occupancy map.

    The site's area is the map's largest free space, in the map's own frame. Its picture is saved
    beside the site file, as SITE.plan.png.
    """
    from shlex import quote

    from scatterfix.errors import InputError
    from scatterfix.files.ros.occupancy_map import load_map
    from scatterfix.output import atomic_output
    from scatterfix.site.save import save_site

    if str(output) == "-":
        raise InputError("a site and its picture are two files. Give a name, as in -o site.toml.")
    picture_path = output.parent / f"{output.stem}.plan.png"
    for path in output, picture_path:
        if path.exists():
            raise InputError(f"{path}: already exists. Choose another name, or delete it.")
    site, picture = load_map(map_path, picture_path.name)
    with atomic_output(picture_path, binary=True) as file:
        file.write(picture)
        save_site(output, site)
    name = quote(str(output))
    typer.echo(
        f"Wrote {output}, with {site.area.polygon().area:.0f} square metres of floor. Give it "
        f"anchors next:\n  scatterfix plan {name} --anchors 8 --shifts --save {name}"
    )
