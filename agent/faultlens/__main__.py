"""The `faultlens` command."""

import os
import sys


def main() -> None:
    # Before numpy loads. The matrices are small, so more threads only spin, and they change the rounding.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from faultlens.cli.app import run

    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
