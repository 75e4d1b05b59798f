"""A ROS occupancy map: its picture at its true scale, and its free space as an outline."""

from scatterfix.files.plans.picture import Geometry, Layer, Options, PlanPicture
from scatterfix.files.ros.occupancy_map import site_from_map


def read(data: bytes, options: Options) -> PlanPicture:
    site, picture = site_from_map(options.map_yaml or "", data, "The map's YAML")
    area, image = site.all_floors[0], site.all_images[0]
    free = Layer("the free space", [], area.outline, area.holes)
    return PlanPicture(picture, geometry=Geometry(image.metres_per_pixel, image.origin, 1, [free]))
