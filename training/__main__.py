"""Trains the detector from nothing, or goes on where a run stopped. See docs/training.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The workers take both cores.

import argparse
import sys
from pathlib import Path

from wqn_stream.correction.detection.model import SHIPPED

from . import export
from .fit import fit
from .mixing import material

ROUNDS = 3800


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="the recordings")
    parser.add_argument("--material", type=Path, default=Path(__file__).with_name("material.toml"))
    parser.add_argument("--work", type=Path, default=Path("build/training"), help="for checkpoints")
    parser.add_argument("--out", type=Path, default=SHIPPED, help="default: the shipped weights")
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    try:
        if given.rounds < 1 or given.seed < 0 or not given.out.parent.is_dir():
            raise ValueError(
                "--rounds must be positive, --seed not negative, and --out in a folder."
            )
        listing = material.Listing.read(given.data, given.material)
        given.work.mkdir(parents=True, exist_ok=True)
        network = fit(
            material.load(listing), given.rounds, given.seed, given.work / "checkpoint.pt"
        )
        export.write(network, listing, given.out)
    except (OSError, ValueError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from the last checkpoint.")


if __name__ == "__main__":
    main()
