"""Laws that a user writes in Python. A model only names them, so that opening a file never runs code."""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mdem.errors import ModelError, suggestion
from mdem.model.joints import RESERVED_LAWS, Joint
from mdem.model.materials import Material
from mdem.model.model import Model, used_joints, used_materials
from mdem_kernels.compiling.units import CompilingError
from mdem_kernels.laws.definition import INPUTS, OUTPUTS, Law
from mdem_kernels.laws.interface import STATIC_STEP
from mdem_kernels.laws.sets import LawSet
from mdem_kernels.laws.viscous import VISCOUS
from mdem_kernels.layout.memory import MOST_OWN_HISTORY

MOST_PARAMETERS = 100
DEFINED: dict[str, Law] = {}


def law(
    *,
    stiffness: Callable[..., float] | None = None,
    history: Sequence[str] = (),
    damping: Callable[..., float] | None = None,
    energy: Callable[..., float] | None = None,
) -> Callable[[Callable[..., Any]], Law]:
    """Make a function the law of a joint, a link or a steel. A model names it as `law`, and gives its `parameters`.

    The function takes, by name and in any order: `strain`, and if it needs them `rate` and `dt`; the values of its
    `history`, which start at zero; and its parameters. It returns the force, its tangent, the elastic margin (or 0),
    and then the new history. It is compiled, so it may use only numbers, `math`, and other such functions.

    `stiffness` gives the largest tangent, from any of the parameters. A steel needs none, as it has E.
    `damping` gives the largest slope of force against rate. `energy` gives what is stored, from any of the function's
    arguments and `force`; by default that is force ** 2 / (2 stiffness), or all the work if there is no history.

        @mdem.law(stiffness=lambda k: k, history=["slip"])
        def friction(strain, slip, k, strength):
            force = min(max(k * (strain - slip), -strength), strength)
            return force, k if abs(force) < strength else 0.0, strength / k - abs(strain - slip), strain - force / k
    """

    def define(function: Callable[..., Any]) -> Law:
        names = (history,) if isinstance(history, str) else tuple(history)
        made = Law(function.__name__, getattr(function, "py_func", function), names, stiffness, damping, energy)
        _check_definition(made)
        DEFINED[made.name] = made
        return made

    return define


def _check_definition(made: Law) -> None:
    where, declared = f"The law {made.name!r}", inspect.signature(made.function).parameters.values()
    if made.name.casefold() in RESERVED_LAWS:
        raise ModelError(f"{where} has the name of one of mdem's own. Rename it.")
    if any(each.kind not in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD) for each in declared):
        raise ModelError(f"{where} must have plain arguments, with no * or **.")
    if "strain" not in made.arguments and "rate" not in made.arguments:
        raise ModelError(f"{where} has no argument named strain or rate. Add one.")
    for name in set(made.history) - set(made.arguments).difference(INPUTS):
        raise ModelError(f"{where} has {name!r} in its history, but no argument of its own by that name. Add one.")
    if len(made.history) > MOST_OWN_HISTORY or len(made.parameters) > MOST_PARAMETERS:
        raise ModelError(f"{where} may have {MOST_OWN_HISTORY} values of history and {MOST_PARAMETERS} parameters.")
    helpers = {
        "stiffness": (made.stiffness, made.parameters),
        "damping": (made.damping, made.parameters),
        "energy": (made.energy, [*made.arguments, "force"]),
    }
    for key, (helper, known) in helpers.items():
        if helper is not None and not callable(helper):
            raise ModelError(f"{where}: {key} must be a function, such as lambda k: k.")
        for name in set(inspect.signature(helper).parameters if helper else ()).difference(known):
            raise ModelError(f"{where}: its {key} cannot take {name!r}. {suggestion(name, known)}")


def laws_named_in(models: Iterable[Model]) -> tuple[Law, ...]:
    """Those of them that are defined."""
    names: set[str | None] = set()
    for model in models:
        names.update(joint.law for joint in model.joints.values())
        names.update(material.law for material in model.materials.values())
    return tuple(each for name, each in DEFINED.items() if name in names)


def define_again(laws: Iterable[Law]) -> None:
    """In a worker, which has not run the user's file."""
    DEFINED.update({each.name: each for each in laws})


def law_of(item: Joint | Material) -> Law | None:
    """None for a law that is not written as a function of named numbers, or that this process does not know."""
    if isinstance(item, Joint) and item.parameters is None:
        return VISCOUS if item.law == "viscous" else None
    return DEFINED.get(item.law or "")


def parameter_values(item: Joint | Material, modulus: float = 0.0) -> dict[str, float]:
    """In the order of the law's arguments. A steel's E and fy need not be given twice."""
    found = law_of(item)
    assert found
    if isinstance(item, Joint) and found is VISCOUS:
        return {"C": item.C[0], "alpha": item.alpha or 1.0, "Rki": item.Rki or 0.0}
    declared = inspect.signature(found.function).parameters
    given = {name: each.default for name, each in declared.items() if each.default is not each.empty}
    given |= {"E": modulus, "fy": item.fy} if isinstance(item, Material) else {}
    given |= item.parameters or {}
    return {name: float(given[name]) for name in found.parameters if name in given}


def _called(helper: Callable[..., float], values: dict[str, float]) -> float:
    return float(helper(*(values[name] for name in inspect.signature(helper).parameters)))


def declared_stiffness(joint: Joint) -> float:
    """NaN where the law is not known, as when results are opened without it."""
    found = law_of(joint)
    return _called(found.stiffness, parameter_values(joint)) if found and found.stiffness else math.nan


def declared_damping(joint: Joint) -> float:
    found = law_of(joint)
    return _called(found.damping, parameter_values(joint)) if found and found.damping else 0.0


def depends_on_rate(joint: Joint) -> bool:
    found = law_of(joint)
    return found is not None and found.depends_on_rate


def _check_at_rest(item: Joint | Material, found: Law, values: dict[str, float], where: str) -> None:
    """One call in plain Python, whose errors are far easier to read than the compiler's."""
    at_rest = {"strain": 0.0, "rate": 0.0, "dt": STATIC_STEP} | dict.fromkeys(found.history, 0.0) | values
    try:
        result = found.function(*(at_rest[name] for name in found.arguments))
        stiffness = values.get("E", item.E) if isinstance(item, Material) else declared_stiffness(item)
    except Exception as error:  # a user's code can raise anything
        raise ModelError(f"{where}: the law {found.name!r} fails at rest: {type(error).__name__}: {error}.") from None
    wanted = (*OUTPUTS, *found.history)
    if not isinstance(result, tuple) or len(result) != len(wanted):
        raise ModelError(f"{where}: the law {found.name!r} must return {len(wanted)} numbers: {', '.join(wanted)}.")
    if not 0 < stiffness < math.inf:
        raise ModelError(f"{where}: the law {found.name!r} needs a stiffness above zero. Declare it in @mdem.law.")
    if result[0] != 0 or not math.isfinite(result[1]):
        raise ModelError(f"{where}: at rest, the law {found.name!r} must give no force, and a finite tangent.")
    if result[1] > 1.001 * stiffness:
        raise ModelError(
            f"{where}: the law {found.name!r} starts at a tangent of {result[1]:g}, above its stiffness of "
            f"{stiffness:g}. Raise that to the largest tangent, as the time step rests on it."
        )


def _checked(item: Joint | Material, modulus: float, where: str) -> Law:
    found = law_of(item)
    if found is None:
        hint = suggestion(str(item.law), DEFINED) if DEFINED else ""
        raise ModelError(
            f"{where}: the law {item.law!r} is not defined. Give the Python file that has it with --laws, "
            f"or define it with @mdem.law before the run. {hint}".strip()
        )
    for name in (name for name in item.parameters or () if name not in found.parameters):
        raise ModelError(f"{where}.parameters: {found.name!r} has no {name!r}. {suggestion(name, found.parameters)}")
    values = parameter_values(item, modulus)
    if missing := [name for name in found.parameters if name not in values]:
        raise ModelError(f"{where}.parameters: the law {found.name!r} needs {' and '.join(missing)}.")
    _check_at_rest(item, found, values, where)
    return found


def own_laws(model: Model) -> LawSet:
    """Those that the model uses, each checked against its parameters."""
    joints = [(name, each) for name, each in used_joints(model).items() if each.parameters is not None]
    steels = [(name, each) for name, each in used_materials(model).items() if each.law]
    found = (
        {_checked(joint, 0.0, f"joints.{name}") for name, joint in joints},
        {_checked(steel, steel.E * model.options.modulus_factor, f"materials.{name}") for name, steel in steels},
    )
    return LawSet(*(tuple(sorted(each, key=lambda law: law.name)) for each in found))


@contextmanager
def explaining_own_laws() -> Iterator[None]:
    """A user's law that does not compile is bad input."""
    try:
        yield
    except CompilingError as error:
        if not error.variant.laws.own:
            raise
        # numba wraps the error once for each function that leads to it.
        innermost = textwrap.dedent(error.reason.rpartition("specific error:")[2].partition("During:")[0]).strip()
        names = " or ".join(repr(each.name) for each in error.variant.laws.own)
        raise ModelError(
            f"The law {names} cannot be compiled. It may use only numbers, math and other such functions.\n{innermost}"
        ) from None
