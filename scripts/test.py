"""Install mdem with its test tools, then lint, check types and run the tests.

--cuda also installs the CUDA toolchain (1.2 GB, Linux and Windows), so that the kernels are compiled.
--wheel also builds a wheel and runs it outside the checkout. Other arguments go to pytest.
"""

import sys
import tempfile
from pathlib import Path

from environment import call, prepare


def check_wheel(python: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call(python, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ".")
        call(sys.executable, "-m", "venv", folder / "env")
        fresh = folder / "env" / python.parent.name
        call(fresh / "python", "-m", "pip", "install", "--quiet", *folder.glob("*.whl"))
        for command in ("run vogel-resonance", "verify", "report"):
            call(fresh / "mdem", *command.split(), folder=folder)


def main() -> None:
    own = {"--cuda", "--wheel"}
    python = prepare(".venv-test", ["test", *["cuda13"] * ("--cuda" in sys.argv)])
    call(python, "-m", "ruff", "check", ".")
    call(python, "-m", "ruff", "format", "--check", ".")
    call(python, "-m", "mypy")
    if "--wheel" in sys.argv:
        check_wheel(python)
    call(
        python,
        "-m",
        "pytest",
        "-q",
        "-n",
        "auto",
        "--dist",
        "worksteal",
        *(each for each in sys.argv[1:] if each not in own),
    )


if __name__ == "__main__":
    main()
