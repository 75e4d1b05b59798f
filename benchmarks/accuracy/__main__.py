"""The tracker's yardstick, on recordings, measured walks and simulated scenes.

python -m benchmarks.accuracy [--data FOLDER] [--fitting] [PART ...]
"""

import argparse
from pathlib import Path

from benchmarks.accuracy import ablation, faults, maps, mistakes, modes, robots, sites

PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (modes, robots, sites, mistakes, faults, maps, ablation)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument("--data", type=Path, help="a folder with channels/, lived-in/ and so on")
    parser.add_argument("--fitting", action="store_true", help="only inputs that may be fitted on")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    if given.data and not (given.data / "measured").is_dir():
        parser.error(f"{given.data} has no folder measured/")
    for name in given.parts or PARTS:
        PARTS[name].report(given.data, given.fitting)
        print(flush=True)


if __name__ == "__main__":
    main()
