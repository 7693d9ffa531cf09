"""The laws that a model has, and the choice among them in compiled code.

A spring or a steel names its law by its place in the set. A user's own laws follow the bundled ones.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from mdem_kernels.compiling.digests import digest_of
from mdem_kernels.jit import Laws, by_laws, physics
from mdem_kernels.laws.capped import capped_law
from mdem_kernels.laws.curves import curve_law
from mdem_kernels.laws.definition import Law, for_springs, for_steel
from mdem_kernels.laws.imk import imk_law
from mdem_kernels.laws.interface import BY_RULE, Point, Respond, Response, Step
from mdem_kernels.laws.local_buckling import buckling_law
from mdem_kernels.laws.masing import masing_law
from mdem_kernels.laws.pinched import pinched_law
from mdem_kernels.laws.viscous import VISCOUS
from mdem_kernels.laws.voce import voce_law

Choice = Callable[[Laws, int, Point, Step], Response]

SPRING_LAWS: tuple[Law | Callable[[Point, Step], Response], ...] = (
    curve_law,
    masing_law,
    capped_law,
    imk_law,
    VISCOUS,
    pinched_law,
)
STEEL_LAWS: tuple[Law | Callable[[Point, Step], Response], ...] = voce_law, buckling_law

# For a model of plain curves and bilinear steel, which have paths of their own. A GPU then compiles no law at all.
NO_LAWS: Laws = ()


class LawSet(NamedTuple):
    """The user's own."""

    springs: tuple[Law, ...] = ()
    steels: tuple[Law, ...] = ()

    @property
    def own(self) -> tuple[Law, ...]:
        return self.springs + self.steels

    @property
    def digest(self) -> str:
        return digest_of([repr([[law.digest for law in each] for each in self])])

    @property
    def tag(self) -> Laws:
        """What stands for it in this process."""
        with _numbering:
            _known.setdefault(digest := self.digest, self)
            return ((),) * (list(_known).index(digest) + 1)

    def spring_number(self, law: Respond | Law) -> int:
        return (*SPRING_LAWS, *self.springs).index(law)

    def steel_number(self, law: Respond | Law) -> int:
        return (*STEEL_LAWS, *self.steels).index(law)


BUNDLED = LawSet()
_known = {BUNDLED.digest: BUNDLED}
_numbering = threading.Lock()


def law_set(number: int) -> LawSet:
    """The one whose tag has this length."""
    return list(_known.values())[max(number - 1, 0)]


def _no_law(laws: Laws, number: int, point: Point, step: Step) -> Response:
    return Response(0.0, 0.0, 0.0, BY_RULE, False)


def _choice(responses: Sequence[Respond]) -> Choice:
    if not responses:
        return _no_law
    first, is_last = responses[0], len(responses) == 1
    others = physics(_choice(responses[1:]))

    def choose(laws: Laws, number: int, point: Point, step: Step) -> Response:
        if is_last or number == 0:
            return first(point, step)
        return others(laws, number - 1, point, step)

    return choose


@cache
def _spring_choice(number: int) -> Choice:
    laws = (*SPRING_LAWS, *law_set(number).springs) if number else ()
    return _choice([for_springs(each) if isinstance(each, Law) else each for each in laws])


@cache
def _steel_choice(number: int) -> Choice:
    laws = (*STEEL_LAWS, *law_set(number).steels) if number else ()
    return _choice([for_steel(each) if isinstance(each, Law) else each for each in laws])


spring_law = by_laws(_spring_choice)
steel_law = by_laws(_steel_choice)
