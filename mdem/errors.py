"""The two ways in which mdem refuses or fails."""

import re
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterable


class ModelError(ValueError):
    """Bad input. The message names the item, and says how to fix it."""


class OptionError(ModelError):
    """The mend is an option, which `advice` has in backquotes as a model or a call gives it: `column = 2`."""

    def __init__(self, fault: str, advice: str = "") -> None:
        super().__init__(f"{fault} {advice.replace('`', '')}".strip())
        self.fault, self.advice = fault, advice

    def for_command_line(self) -> str:
        flags = re.sub(r"`([^`]*)`", lambda found: "--" + found[1].replace(" = ", " ").replace('"', ""), self.advice)
        return f"{self.fault} {flags}"


class AnalysisError(RuntimeError):
    """The analysis could not go on.

    Attributes:
        results: All that it had found until then, or None.
    """

    results: Any = None  # a Results, which this module lies beneath

    def __reduce__(self) -> tuple[Any, ...]:
        # An open results file cannot cross to another process.
        return type(self), self.args


def suggestion(word: str, known: "Iterable[str]") -> str:
    """The nearest known word, or the choices if none is near."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold()[:100], list(by_folded)[:20000], 1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    if not by_folded:
        return "None is defined."
    names = list(by_folded.values())
    return f"Use one of: {', '.join(names[:24])}{', ...' if len(names) > 24 else '.'}"


def check_number(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not (isinstance(value, int | float) and low <= value <= high):
        raise ModelError(f"{name} must be a number from {low:g} to {high:g}, not {value!r:.40}.")


def some_names(names: list[str]) -> str:
    return ", ".join(map(repr, names[:4])) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
