"""Measures how well Faultlens finds and names faults on public data, and prints Markdown tables."""

import argparse
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.detection import baselines
from benchmarks.detection.plants import READERS, Plant
from benchmarks.detection.product import Faultlens
from benchmarks.detection.report import SECTIONS, Bench
from faultlens.errors import InputError
from faultlens.registry import Registry


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    try:
        bench = Bench(
            plants=_read_plants(arguments),
            faultlens=Faultlens(Registry.installed()),
            baselines=baselines.installed(),
            trials=arguments.trials,
            seed=arguments.seed,
            verbose=arguments.verbose,
        )
        if arguments.only in (None, "table") and not find_spec("river"):
            print('Half-Space Trees are left out. Install the extra "benchmarks" for them.', file=sys.stderr)
        for name in [arguments.only] if arguments.only else SECTIONS:
            for block in SECTIONS[name](bench):
                print(block, end="\n\n", flush=True)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.detection", description=__doc__)
    add = parser.add_argument
    add("data", nargs="?", type=Path, help="a folder that holds any of skab/, tep/ and batadal/")
    add("--skab", type=Path, metavar="DIR", help="a clone of github.com/waico/SKAB")
    add("--tep", type=Path, metavar="DIR", help="a clone of github.com/camaramm/tennessee-eastman-profBraatz")
    add("--batadal", type=Path, metavar="DIR", help="dataset03 and dataset04 of BATADAL, and events.csv")
    add("--only", choices=SECTIONS, help="one section, in place of all")
    add(
        "--trials",
        type=int,
        default=40,
        metavar="N",
        help="injected faults of each kind for each plant (default 40); the last two sections use a quarter",
    )
    add("--seed", type=int, default=0, help="for the injected faults (default 0)")
    add("--verbose", action="store_true", help="also list each labelled fault, and each missed trial")

    arguments = parser.parse_args(argv)
    if arguments.trials < 1 or arguments.seed < 0:
        parser.error("--trials must be at least 1, and --seed at least 0.")
    if not arguments.data and not any(getattr(arguments, name) for name in READERS):
        parser.error("give a folder of data, or any of --skab, --tep and --batadal.")
    return arguments


def _read_plants(arguments: argparse.Namespace) -> list[Plant]:
    folders = _folders_in(arguments.data) if arguments.data else {}
    folders |= {name: folder for name in READERS if (folder := getattr(arguments, name))}
    return [read(folders[name]) for name, read in READERS.items() if name in folders]


def _folders_in(data: Path) -> dict[str, Path]:
    if folders := {name: data / name for name in READERS if (data / name).is_dir()}:
        return folders
    raise InputError(
        f"{data}: is not a folder that holds skab/, tep/ or batadal/. "
        "Give one that is, or name a plant's own folder with --skab, --tep or --batadal."
    )


if __name__ == "__main__":
    sys.exit(main())
