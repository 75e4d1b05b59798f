"""The tracker's yardstick: every mode on recordings, measured walks and simulated scenes.

python -m benchmarks.accuracy [--data FOLDER] [--tuning] [modes] [maps] [faults] [ablation]
"""

import argparse
from pathlib import Path

from benchmarks.accuracy import ablation, faults, maps, modes
from benchmarks.scenes import REPORTING, TUNING

PARTS = {"modes": modes, "maps": maps, "faults": faults, "ablation": ablation}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--data", type=Path, help="a folder with simulated/ and measured/")
    parser.add_argument("--tuning", action="store_true", help="the scenes that may be tuned on")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    if given.data and not (given.data / "measured").is_dir():
        parser.error(f"{given.data} has no folder measured/")
    for name in given.parts or PARTS:
        PARTS[name].report(TUNING if given.tuning else REPORTING, given.data)
        print(flush=True)


if __name__ == "__main__":
    main()
