"""The figure of `plan`: the expected error over each floor, for one placement or two."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from PIL import Image, ImageOps
from scipy.spatial import KDTree

from scatterfix.planner import Plan
from scatterfix.reports.drawing import BLUE, draw_site
from scatterfix.site import Site

_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.75, 128)))  # black text still shows
_PIXELS = 600  # along the plan's longer side
_PICTURE_PIXELS = 1600
_PANEL_INCHES = 6.0
_MOST_INCHES = 60.0  # a tower's floors are drawn smaller

log = logging.getLogger(__name__)


def plan_figure(plans: Mapping[str, Plan], folder: Path) -> Figure:
    """A row for each floor, and one scale of colour for all. Pictures are in `folder`."""
    site = next(iter(plans.values())).site
    views = [(label, floor.name) for floor in site.all_floors for label in plans]
    size = np.ptp(np.vstack([floor.outline for floor in site.all_floors]), axis=0) + 1
    columns = 1 if size[0] > (4 if len(site.floors) > 1 else 1.6) * size[1] else len(plans)
    rows = len(views) // columns
    crowd = max(
        len(plan.site.on_floor(name).anchors) for plan in plans.values() for name in plan.errors
    )
    inches = _PANEL_INCHES * np.clip(np.sqrt(crowd / 30), 1, 3)  # room for the labels
    width, height = np.maximum(size / size.max() * inches, (3.0, 1.5)) + 0.8
    height = min(height, _MOST_INCHES / rows)
    figure = Figure(figsize=(columns * width + 1, rows * height + 0.3), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    all_m = np.concatenate(
        [each.error_m for plan in plans.values() for each in plan.errors.values()]
    )
    scale = Normalize(all_m.min(), max(float(np.percentile(all_m, 98)), 2 * all_m.min()))
    for axes, (label, floor) in zip(panels, views, strict=True):
        draw_site(axes, plans[label].site, floor, shifts=True)
        axes.margins(*(0.55 * size.max() / inches / size).clip(0.06))  # half an inch, for labels
    limits = {"xlim": panels[0].get_xlim(), "ylim": panels[0].get_ylim()}
    for axes, (label, floor) in zip(panels, views, strict=True):
        image = _draw_errors(axes, plans[label], floor, scale)
        _draw_picture(axes, site.on_floor(floor), folder)
        errors, title = plans[label].errors[floor], ", ".join(filter(None, [label.title(), floor]))
        figures = f"median {errors.median_m:.2f} m\n90% of the area under {errors.p90_m:.2f} m"
        axes.set(xlabel="x (m)", ylabel="y (m)", **limits)
        axes.set_title(f"{title}: {figures}", fontsize=10)
    bar: dict[str, Any] = {
        "label": "expected error (m)",
        "extend": "max",
        "shrink": min(6 / (rows * height), 1),
    }
    figure.colorbar(image, ax=list(panels), aspect=30, **bar)
    figure.suptitle(site.name)
    return figure


def _draw_errors(axes: Axes, plan: Plan, floor: str | None, scale: Normalize) -> AxesImage:
    errors, area = plan.errors[floor], plan.site.on_floor(floor).area.polygon()
    left, bottom, right, top = area.bounds
    pixel_m = max(right - left, top - bottom) / _PIXELS
    x, y = np.meshgrid(
        np.arange(left + pixel_m / 2, right + pixel_m / 2, pixel_m),
        np.arange(bottom + pixel_m / 2, top + pixel_m / 2, pixel_m),
    )
    inside = shapely.contains_xy(area, x, y)
    pixels = np.full(x.shape, np.nan)
    pixels[inside] = errors.error_m[KDTree(errors.cells).query(np.c_[x[inside], y[inside]])[1]]
    if len(clipped := plan.budget.clipped[floor]):
        axes.plot(*clipped.T, ".", color=BLUE, markersize=1.5, label="the receiver clips")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    extent = left, right, bottom, top
    # Over the floor's fill, and under its walls and anchors
    return axes.imshow(pixels, _COLOURS, scale, origin="lower", extent=extent, zorder=1.5)


def _draw_picture(axes: Axes, floor: Site, folder: Path) -> None:
    """Its dark lines go over the colours, and its paper is left clear."""
    if floor.image is None:
        return
    try:
        with Image.open(folder / floor.image.file, formats=("PNG", "JPEG", "WEBP")) as opened:
            upright = ImageOps.exif_transpose(opened)
    except (OSError, ValueError, Image.DecompressionBombError):
        log.warning("%s is missing or cannot be read, so the figure lacks it.", floor.image.file)
        return
    width_m, height_m = np.multiply(upright.size, floor.image.metres_per_pixel)
    picture = upright.convert("LA")
    picture.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS))
    light, opaque = np.moveaxis(np.asarray(picture) / 255, 2, 0)
    ink = np.zeros((*light.shape, 4))
    ink[..., 3] = 0.6 * (1 - light) * opaque
    x, y = floor.image.origin
    axes.imshow(ink, extent=(x, x + width_m, y, y + height_m), zorder=1.6)
