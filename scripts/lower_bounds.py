#!/usr/bin/env python3
"""Installs the oldest version of each dependency that pyproject.toml allows, and runs the main job.

Run it with the oldest Python that is allowed. It exits 0 if every command works.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("mne", "vital", "plot")
MNE_EXAMPLE = r"(?s)## A complete MNE example\n.*?```python\n(.*?)```"
COMMANDS = (
    "correct patient_raw.fif a.edf --report a.html --indices a.csv",
    "correct a.edf b.fif --mark-bad",
    "correct b.fif c.xdf",
    "correct c.xdf d.csv --offline",
    "analyze d.csv --channels Fp1",
    "demo patient_raw.fif --no-browser --speed 20",
)


def oldest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (each for name in EXTRAS for each in project["optional-dependencies"][name])
    return [
        each.partition(",")[0].replace(">=", "==") for each in (*project["dependencies"], *extras)
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        python = Path(folder, "venv", "Scripts" if os.name == "nt" else "bin", "python")
        example = re.findall(MNE_EXAMPLE, (ROOT / "docs/python.md").read_text("utf-8"))[0]
        pip = ["-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
        steps = [
            [*pip, f"{ROOT}[{','.join(EXTRAS)}]", *oldest()],
            ["-c", example],
            *(["-m", "wqn_stream", *command.split()] for command in COMMANDS),
        ]
        for step in steps:
            if subprocess.run([python, *step], cwd=folder, check=False).returncode:
                sys.exit(f"With the oldest versions, this fails: python {' '.join(step)}")
    print("These work:", *oldest())


if __name__ == "__main__":
    main()
