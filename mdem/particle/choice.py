"""The back end that a run has been given, and why."""

from collections.abc import Callable
from typing import NamedTuple

from mdem_kernels.engine import Engine
from mdem_kernels.layout import State


class Choice(NamedTuple):
    name: str
    reason: str
    make_engine: Callable[[State], Engine]
    warning: str | None = None
