"""Install mdem with its test tools, then lint, check types and run the tests.

--cuda also installs the CUDA toolchain (1.2 GB, Linux and Windows), so that --long compiles the kernels,
and runs them on the stand-in driver.
--site also builds the manual's site, and fails on a broken link.
--wheel also builds a wheel and runs it outside the checkout, where it must compile nothing.
--lowest then runs the tests again, on the lowest versions that pyproject.toml allows.
Other arguments go to pytest. With --long that also runs the long checks.
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

from build_wheel import build_wheel
from environment import ROOT, call, prepare

PYTEST = "-m", "pytest", "-q", "-n", "auto", "--dist", "worksteal"


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [each for extra in ("dask", "pandas", "video") for each in project["optional-dependencies"][extra]]
    return [each.replace(">=", "==").partition(",")[0] for each in project["dependencies"] + extras]


def check_wheel(python: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build_wheel(python, folder)
        call(sys.executable, "-m", "venv", folder / "env")
        fresh = folder / "env" / python.parent.name
        call(fresh / "python", "-m", "pip", "install", "--quiet", *folder.glob("*.whl"))
        with mock.patch.dict(os.environ, MDEM_CACHE_DIR=str(folder / "cache")):
            for command in ("run vogel-resonance", "verify", "report", "plot column-loss"):
                call(fresh / "mdem", *command.split(), folder=folder)
        if compiled := [each.name for each in folder.glob("cache/*.unit")]:
            sys.exit(f"The wheel lacks these units: {', '.join(compiled)}")


def main() -> None:
    own = {"--cuda", "--site", "--wheel", "--lowest"}
    python = prepare(".venv-test", ["test", *["stand-in"] * ("--cuda" in sys.argv), *["docs"] * ("--site" in sys.argv)])
    call(python, "-m", "ruff", "check", ".")
    call(python, "-m", "ruff", "format", "--check", ".")
    call(python, "-m", "mypy")
    if "--site" in sys.argv:
        call(python, "scripts/build_site.py")
    if "--wheel" in sys.argv:
        check_wheel(python)
    arguments = [each for each in sys.argv[1:] if each not in own]
    call(python, *PYTEST, *arguments)
    if "--lowest" in sys.argv:
        os.environ.pop("CI", None)  # which would demand the CUDA toolchain
        call(
            prepare(".venv-lowest", ["test"], lowest_versions()),
            *PYTEST,
            *(each for each in arguments if each != "--long"),
        )


if __name__ == "__main__":
    main()
