"""The figure of `plan`: the expected error over the floor, for one placement or two."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from scipy.spatial import KDTree

from scatterfix.reports.drawing import draw_site
from scatterfix.reports.plan import Forecast

_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.75, 128)))  # black text still shows
_PIXELS = 600  # along the plan's longer side
_PANEL_INCHES = 6.0


def plan_figure(forecasts: Sequence[Forecast]) -> Figure:
    """The panels share one scale of colour, so that they can be compared."""
    site, count = forecasts[0].site, len(forecasts)
    size = np.ptp(site.area.outline, axis=0) + 1
    rows, columns = (count, 1) if size[0] > 1.6 * size[1] else (1, count)
    width, height = np.maximum(size / size.max() * _PANEL_INCHES, (3.0, 1.5)) + 0.8
    figure = Figure(figsize=(columns * width + 1, rows * height + 0.3), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    all_m = np.concatenate([forecast.errors.error_m for forecast in forecasts])
    scale = Normalize(all_m.min(), max(float(np.percentile(all_m, 98)), 2 * all_m.min()))
    images = [_draw(axes, each, scale) for axes, each in zip(panels, forecasts, strict=True)]
    figure.colorbar(images[0], ax=list(panels), label="expected error (m)", extend="max", aspect=30)
    figure.suptitle(site.name)
    return figure


def _draw(axes: Axes, forecast: Forecast, scale: Normalize) -> AxesImage:
    errors, area = forecast.errors, forecast.site.area.polygon()
    left, bottom, right, top = area.bounds
    pixel_m = max(right - left, top - bottom) / _PIXELS
    x, y = np.meshgrid(
        np.arange(left + pixel_m / 2, right + pixel_m / 2, pixel_m),
        np.arange(bottom + pixel_m / 2, top + pixel_m / 2, pixel_m),
    )
    inside = shapely.contains_xy(area, x, y)
    pixels = np.full(x.shape, np.nan)
    pixels[inside] = errors.error_m[KDTree(errors.cells).query(np.c_[x[inside], y[inside]])[1]]
    draw_site(axes, forecast.site)
    axes.margins(0.06)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    extent = left, right, bottom, top
    # Over the floor's fill, and under its walls and anchors
    image = axes.imshow(pixels, _COLOURS, scale, origin="lower", extent=extent, zorder=1.5)
    figures = f"median {errors.median_m:.2f} m\n90% of the area under {errors.p90_m:.2f} m"
    axes.set(xlabel="x (m)", ylabel="y (m)", **limits)
    axes.set_title(f"{forecast.label.capitalize()}: {figures}", fontsize=10)
    return image
