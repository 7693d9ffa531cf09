"""A virtual environment in the checkout with mdem installed, made with the standard library alone."""

import hashlib
import os
import subprocess
import sys
import venv
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def prepare(name: str, extras: list[str], pins: Sequence[str] = ()) -> Path:
    """Returns the environment's Python. It is installed again only when pyproject.toml or the extras change."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("mdem needs Python 3.11 or newer.")
    folder = ROOT / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + repr((extras, ROOT)).encode()).hexdigest()
    stamp = folder / "installed"
    if not python.exists() or not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing mdem into {name}", flush=True)
        venv.create(folder, with_pip=True, clear=True)
        target = f".[{','.join(extras)}]" if extras else "."
        call(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target, *pins)
        stamp.write_text(wanted)
    return python


def call(*command: str | Path, folder: Path = ROOT) -> None:
    status = subprocess.run([str(part) for part in command], cwd=folder, check=False).returncode
    if status:
        sys.exit(status)
