"""What a fingerprint table is worth in each mode, when it comes from a perfect digital twin.

python -m benchmarks.fingerprints
"""

import numpy as np

from benchmarks.measure import print_row, print_table
from benchmarks.scenes import PER_KIND, REPORTING
from scatterfix.pipeline.layout import layout_of
from scatterfix.reports.evaluate import errors_m
from scatterfix.tracker import FingerprintTable, track
from scatterfix.tracker.geometry.grid import Grid

MODES = "live", "smoothed", "paper"
SCENES = REPORTING[:: PER_KIND // 2]  # one of each kind of room
CELL_M = 0.4
WITHIN = CELL_M * (np.indices((3, 3)).reshape(2, -1).T - 1) / 3  # the points of a cell's mean


def twin_table(scene, layout):
    """The scene's own building, traced and averaged over each cell."""
    centres = Grid(layout, CELL_M).centres
    _, tones = scene.simulation().world.channels((centres[:, None] + WITHIN).reshape(-1, 2))
    power = (np.abs(tones) ** 2).reshape(len(centres), len(WITHIN), -1).mean(axis=1)
    return FingerprintTable.from_columns(centres, layout.anchor_ids, 10 * np.log10(power))


def scene_errors_m(scene):
    """For each mode, the errors without the table and with it."""
    layout, readings, truth = layout_of(scene.site), list(scene.readings()), scene.truth()
    tables = None, twin_table(scene, layout)
    return {
        (mode, table is not None): np.nan_to_num(
            errors_m(list(track(layout, readings, mode, fingerprints=table)), *truth), nan=np.inf
        )
        for mode in MODES
        for table in tables
    }


def main():
    scenes = [scene_errors_m(scene) for scene in SCENES]
    print_table(["Mode", "Median, no table", "With it", "90th percentile, no table", "With it"])
    for mode in MODES:
        pooled = [np.concatenate([each[mode, used] for each in scenes]) for used in (False, True)]
        figures = [np.percentile(errors, percent) for percent in (50, 90) for errors in pooled]
        print_row(f"`{mode}`", *(f"{figure:.2f} m" for figure in figures))
    print(f"\nSimulated: {len(SCENES)} rooms, a cold start and a walk of 60 s in each.")


if __name__ == "__main__":
    main()
