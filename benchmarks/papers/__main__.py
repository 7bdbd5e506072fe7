"""Prints the papers' tables and redraws their figures."""

import argparse
from pathlib import Path

from benchmarks.papers import gaussian_notes, ide_2016, laby_2016

PAPERS = {"gaussian": gaussian_notes, "ide-2016": ide_2016, "laby-2016": laby_2016}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--only", choices=PAPERS, help="one paper, in place of all")
    parser.add_argument("--out", type=Path, default=Path("build/papers"), help="the folder for the figures")
    arguments = parser.parse_args()

    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, paper in PAPERS.items():
        if arguments.only in (None, name):
            paper.reproduce(arguments.out)
    print(f"\nThe figures are in {arguments.out}")


if __name__ == "__main__":
    main()
