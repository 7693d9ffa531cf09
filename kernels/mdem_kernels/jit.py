"""The decorators that compile code, and a cache that cannot go stale."""

import gc
import hashlib
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# nnan and ninf stay off: with them the compiler deletes the checks for a blow-up.
FAST_MATH = {"contract", "arcp", "nsz", "reassoc"}

# Flags that the compiler knows from their type, as it does a tuple's length. A function is vectorised before it is
# inlined, so a plain flag leaves masks and gathers in its loops, which were measured to take a third of a step.
ALWAYS, NEVER = cast(bool, (True,)), cast(bool, ())

# By default every function also gets a wrapper for C, which is compiled with all that it calls. Nothing uses those.
PLAIN = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INLINED = PLAIN | {"forceinline": True}
# The same for the field `rich` of a solver's state. Neither takes any room among a GPU kernel's arguments.
RICH, NOT_RICH = cast(bool, ((),)), NEVER
# The compiler makes millions of objects, and at Python's usual threshold a tenth of its time goes to looking them over.
GARBAGE_THRESHOLD = 100_000


def physics(function: Function) -> Function:
    """Let compiled CPU and CUDA code inline `function`. From Python it stays a plain function."""
    return cast(Function, register_jitable(fastmath=FAST_MATH, **INLINED)(function))


def if_rich(rich: Function, *, strict: bool = False) -> Callable[[Function], Function]:
    """As `physics`, but `rich` stands in for the function where the first argument's field `rich` is set.

    The choice is made before either is compiled, so a model pays nothing for the rich laws unless it has one.
    """

    def decorate(plain: Function) -> Function:
        def either(owner: Any, *arguments: Any) -> Any:
            return (rich if owner.rich else plain)(owner, *arguments)

        def choose(*types: Any) -> Function:
            return rich if len(types[0].types[types[0].fields.index("rich")]) else plain

        overload(either, jit_options=INLINED | {"fastmath": False if strict else FAST_MATH}, strict=False)(choose)
        return cast(Function, either)

    return decorate


def spliced(function: Function) -> Function:
    """Paste a CPU function into its one caller before either is compiled. It takes that caller's arithmetic.

    numba optimises and emits every function together with all that it calls, so each outer layer costs seconds.
    """
    return cast(Function, numba.njit(inline="always")(function))


def routine(function: Function) -> Function:
    """Let compiled CPU code call `function`, in strict arithmetic. It is for the FE elements."""
    return cast(Function, register_jitable(**PLAIN)(function))


def inlined(function: Function) -> Function:
    """A `routine` that is always inlined. Its arithmetic stays strict even within `physics`."""
    return cast(Function, register_jitable(fastmath=False, **INLINED)(function))


def compiled(function: Function) -> Function:
    """Compile an entry point for the CPU, and keep the machine code on disk. It cannot allocate arrays."""
    dispatcher = numba.njit(nogil=True, **PLAIN)(function)
    keep_compiled(dispatcher, cache_folder(Path(function.__code__.co_filename).parent), numba.config)
    return cast(Function, dispatcher)


def keep_compiled(dispatcher: Any, folder: Path | None, config: Any) -> None:
    if folder is not None and hasattr(dispatcher, "enable_caching"):
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = previous


def source_digest(*folders: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_folder(source_folder: Path) -> Path | None:
    """A folder named after all the source that an entry point can reach.

    numba watches only the entry point's own file, and would miss an edit to a helper.
    """
    root = os.environ.get("MDEM_CACHE_DIR") or platformdirs.user_cache_dir("mdem", appauthor=False)
    here = Path(__file__).parent
    folder = Path(root) / source_digest(here / "physics", here / "layout", source_folder)
    folder /= hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class Compiling(event.Listener):  # type: ignore[misc]
    """Says so, once, when anything has to be compiled, and counts the time that this takes."""

    def __init__(self, what: str) -> None:
        self.thresholds: tuple[int, ...] = ()  # to restore, if it was this listener that raised them
        self.what, self.seconds, self.depth, self.started = what, 0.0, 0, 0.0

    def on_start(self, _: object) -> None:
        if not self.started:
            logging.getLogger("mdem").warning("Compiling %s. This happens once, and takes a minute or two.", self.what)
        if not self.depth:
            self.started = time.perf_counter()
            self.thresholds = gc.get_threshold() if gc.get_threshold()[0] != GARBAGE_THRESHOLD else ()
            gc.set_threshold(GARBAGE_THRESHOLD)
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.perf_counter() - self.started
            if self.thresholds:
                gc.set_threshold(*self.thresholds)


@contextmanager
def announcing(what: str) -> Iterator[Compiling]:
    listener = Compiling(what)
    with event.install_listener("numba:compile", listener):
        yield listener
