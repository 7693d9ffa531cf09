"""End plates and column bases: rows of two bolts in tension, and a row in compression at each flange."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mdem.errors import ModelError
from mdem.mechanics.joints import bolts as bolt_rules
from mdem.mechanics.joints import webs
from mdem.mechanics.joints.assemblies import Assembly, Design, DrawnRow, about_compression, lever_arm, with_contact
from mdem.mechanics.joints.components import Chain, Component, weakest, weakest_by_code
from mdem.mechanics.joints.concrete import bearing_on_concrete
from mdem.mechanics.joints.sites import Site
from mdem.mechanics.joints.t_stubs import Flange, Rib, bending_stiffness, group_lengths, least_length, t_stub
from mdem.model.joints import Joint

WELD_LEG = 0.7  # of the thickness, where none is given
# A bent plate is pressed flat again by this part of the force that yields it. It is a judgement.
FLATTENING = 0.25
LEAST_SHARE = 0.1  # of its own strength, that a row keeps in a group
ANCHOR_LENGTH, ANCHOR_STRAIN, USUAL_GROUT_MM = 8.0, 0.1, 30.0  # the first in diameters


class Drawing(NamedTuple):
    """Seen with the flange that is pulled at the top. Pairs are for that flange and the other."""

    depths: tuple[float, ...]
    overhangs: tuple[float, float]
    legs: tuple[float, float]
    stiffened: tuple[bool, bool]
    column_ends: tuple[bool, bool]

    def turned_over(self, depth: float) -> "Drawing":
        pairs = (each[::-1] for each in (self.overhangs, self.legs))
        depths = tuple(depth - each for each in reversed(self.depths))
        return Drawing(depths, next(pairs), next(pairs), self.stiffened[::-1], self.column_ends[::-1])


def _drawing(joint: Joint, site: Site) -> Drawing:
    assert joint.plate and joint.bolts
    depths, beam, welds = bolt_rules.row_depths(joint.bolts, site), site.beam, joint.welds
    top = WELD_LEG * beam.tf if welds.flange is None else welds.flange
    legs = top, top if welds.bottom is None else welds.bottom
    outside = -depths[0], depths[-1] - beam.depth
    usual = [
        max(past + 2 * joint.bolts.diameter, leg) if past > 0 else leg for past, leg in zip(outside, legs, strict=True)
    ]
    above = usual[0] if joint.plate.above is None else joint.plate.above
    below = usual[1] if joint.plate.below is None else joint.plate.below
    if min(above - outside[0], below - outside[1]) < joint.bolts.diameter / 2:
        raise ModelError("a row of bolts lies off the plate. Check bolts.rows, and the plate's above and below.")
    if sum(each < 0 for each in depths) > 1 or sum(each > beam.depth for each in depths) > 1:
        raise ModelError("the method takes only one row of bolts beyond each flange. Remove the others.")
    stiffened = webs.is_stiffened(joint, "top"), webs.is_stiffened(joint, "bottom")
    return Drawing(tuple(depths), (above, below), legs, stiffened, (site.ends_above, False))


class BoltedEnd:
    """With one sense of the moment."""

    def __init__(self, joint: Joint, site: Site, drawing: Drawing) -> None:
        assert joint.plate and joint.bolts
        self.joint, self.site, self.drawing, self.plate = joint, site, drawing, joint.plate
        self.is_base, self.bolt = joint.law == "base-plate", bolt_rules.bolt_of(joint.bolts, site)
        self.gauge, self.steel = joint.bolts.gauge, site.steel_of(joint.plate)
        self.side = (joint.plate.width - self.gauge) / 2
        self.column_side = (site.column.width - self.gauge) / 2 if site.column else math.inf
        self.flanges = [self._plate()] * site.plates + ([self._column_flange()] if site.column else [])
        for flange in self.flanges:
            self._check_fit(flange)
        beam = site.beam
        self.centre = min(beam.depth - beam.tf / 2, beam.depth + drawing.overhangs[1])  # of the compression

    def _ribs(self, present: tuple[bool, bool], legs: tuple[float, float]) -> list[Rib]:
        depth, tf = self.site.beam.depth, self.site.beam.tf
        ribs = Rib(-0.8 * legs[0], tf + 0.8 * legs[0]), Rib(depth - tf - 0.8 * legs[1], depth + 0.8 * legs[1])
        return [rib for rib, is_there in zip(ribs, present, strict=True) if is_there]

    def _plate(self) -> Flange:
        beam, (above, below), weld = self.site.beam, self.drawing.overhangs, self.joint.welds.web
        m = (self.gauge - beam.tw) / 2 - 0.8 * (WELD_LEG * beam.tw if weld is None else weld)
        # A plate that stops short of a flange is not held by it.
        held = above > -2 * beam.tf, below > -2 * beam.tf
        return Flange(
            "base plate" if self.is_base else "end plate",
            *(self.plate.t, self.steel, m, self.side, min(self.side, self.column_side), self.drawing.depths),
            ribs=self._ribs(held, self.drawing.legs),
            top_edge=-above,
            bottom_edge=beam.depth + below,
            gauge=self.gauge,
            web=(0.0, beam.depth),
        )

    def _column_flange(self) -> Flange:
        assert self.site.column
        column, (above, below), ends = self.site.column, self.drawing.overhangs, self.drawing.column_ends
        m, leg = (self.gauge - column.tw) / 2 - 0.8 * column.r, WELD_LEG * self.site.beam.tf / 2
        return Flange(
            "column flange",
            *(column.tf, column.steel, m, self.column_side, min(self.side, self.column_side), self.drawing.depths),
            ribs=self._ribs(self.drawing.stiffened, (leg, leg)),
            top_edge=-max(above, 0.0) if ends[0] else -math.inf,
            bottom_edge=self.site.beam.depth + max(below, 0.0) if ends[1] else math.inf,
            backing=self.joint.backing,
        )

    def _check_fit(self, flange: Flange) -> None:
        radius = self.bolt.diameter / 2
        if flange.e < radius:
            raise ModelError(f"the bolts lie off the side of the {flange.name}. Check their gauge and its width.")
        if flange.m < radius / 2:
            raise ModelError(f"the bolts lie in the web's fillet on the {flange.name}. Widen their gauge.")
        if any(
            rib.top - radius / 2 < depth < rib.bottom + radius / 2 for rib in flange.ribs for depth in flange.depths
        ):
            raise ModelError("a row of bolts lies in a flange or its weld. bolts.rows are depths below the beam's top.")

    def _bolt_length(self) -> float:
        if self.is_base:
            grout = USUAL_GROUT_MM * self.bolt.millimetre if self.joint.grout is None else self.joint.grout
            return (ANCHOR_LENGTH + 0.55) * self.bolt.diameter + grout + self.plate.t
        grip = sum(each.t + each.backing for each in self.flanges) if len(self.flanges) > 1 else 2 * self.plate.t
        return self.bolt.length(grip) / (1 + self.site.is_half)

    def _is_pried(self, row: int) -> bool:
        """Long anchors let a stiff plate lift off its grout."""
        plate = self.flanges[0]
        length, m = min(group_lengths(plate, row, row)), plate.levers(row)[0]
        return not self.is_base or self._bolt_length() <= 8.8 * m**3 * self.bolt.area / (length * plate.t**3)

    def _group(self, flange: Flange, first: int, last: int) -> list[Component]:
        """The strengths of a flange and the web behind it."""
        lengths, levers = group_lengths(flange, first, last), flange.levers(last)
        found = t_stub(flange, levers, lengths, self.bolt, last - first + 1, is_pried=self._is_pried(last))
        if flange.name == "column flange":
            return [*found, webs.column_web(self.site, min(lengths), is_pressed=False)]
        strength = math.inf if flange.is_extension(last) else min(lengths) * self.site.beam.tw * self.site.beam.steel.fy
        return [*found, Component("beam web in tension", code=strength)]

    def _in_groups(self, flange: Flange, row: int, above: list[Chain]) -> Iterator[Component]:
        """A row has the least of its own strength, and of each group's less what the rows above it take."""
        groups = {first: self._group(flange, first, row) for first in range(row + 1) if flange.can_group(first, row)}
        for part, own in enumerate(groups[row]):
            code = min(
                each[part].code - sum(weakest_by_code(c).code for c in above[first:]) for first, each in groups.items()
            )
            left = min(
                each[part].ultimate - sum(weakest(c).ultimate for c in above[first:]) for first, each in groups.items()
            )
            share = max(left / own.ultimate, LEAST_SHARE) if math.isfinite(own.ultimate) else 1.0
            yield own.weakened(share)._replace(code=max(code, 0.0))

    def _bolts(self, row: int) -> Component:
        length = self._bolt_length()
        pair = bolt_rules.pair_in_tension(self.bolt, length, self.steel.E, is_pried=self._is_pried(row))
        if self.is_base:
            return pair._replace(name="anchors in tension", ductility=ANCHOR_STRAIN * length)
        return pair._replace(ductility=pair.ductility / (1 + self.site.is_half))

    def pulled_rows(self) -> list[Chain]:
        """Those above the centre of compression, from the top."""
        count, chains = sum(depth < self.centre for depth in self.drawing.depths), list[Chain]()
        for row in range(count):
            chain = [self._bolts(row)]
            for flange in self.flanges:
                bending, prying, web = self._in_groups(flange, row, chains)
                length = least_length(flange, row, count - 1)
                stiffness = bending_stiffness(flange.t, flange.steel.E, length, flange.levers(row)[0])
                if self.site.column and flange.name == "column flange":
                    web = web._replace(stiffness=webs.web_stiffness(self.site.column, length))
                chain += [bending._replace(stiffness=stiffness / (1 if self._is_pried(row) else 2)), prying, web]
            chains.append(chain)
        return chains

    def pushed(self) -> Chain:
        """At the bottom flange."""
        beam, t, overhang, leg = self.site.beam, self.plate.t, self.drawing.overhangs[1], self.drawing.legs[1]
        if self.is_base:
            room = max(overhang, 0.0), (self.plate.width - beam.width) / 2
            concrete = bearing_on_concrete(
                self.joint.fc, t, self.steel.fy, (beam.tf, beam.width), room, self.site.units
            )
            return [concrete, webs.beam_flange(beam)]
        spread = beam.tf + 2 * leg + t + min(max(overhang - leg, 0.0), t)
        lever = lever_arm(self._levered_rows()) if self.drawing.depths[0] < self.centre else beam.depth
        column = webs.pressed_column(self.site, spread, lever, stiffened=self.drawing.stiffened[1])
        return [*column, webs.beam_flange(beam)]

    def _levered_rows(self) -> list[tuple[float, Chain]]:
        return [(self.centre - self.drawing.depths[row], chain) for row, chain in enumerate(self.pulled_rows())]

    def design(self) -> Design:
        rows = self._levered_rows()
        if not rows:
            return Design(0.0, 0.0, "no row of bolts")
        return about_compression(rows, self.pushed(), math.inf if self.is_base else 1.9 * self.bolt.design_tension)

    def shear(self) -> tuple[Component, ...]:
        """Half of the bolts are taken to be pulled to their strength."""
        bolt, count = self.bolt, len(self.drawing.depths)
        plies = [bolt_rules.bearing(bolt, each.name, each.t, each.steel, 3 * bolt.hole) for each in self.flanges]
        bolts = bolt_rules.in_shear(bolt).times(count * (1 + bolt_rules.SHEAR_BESIDE_TENSION))
        return bolts, *(ply.times(2 * count) for ply in plies), webs.beam_web_in_shear(self.site.beam)


def _bolt_row(depth: float, chain: Chain) -> DrawnRow:
    return DrawnRow(depth, tuple(chain), sliding=FLATTENING * min(each.onset for each in chain))


def end_plate(joint: Joint, site: Site) -> Assembly:
    """A row takes its share of a group from the nearer flange inwards."""
    if site.beam.section.shape != "i":
        raise ModelError(f"the law {joint.law!r} needs a member of I shape.")
    if joint.law == "base-plate":
        site = site._replace(column=None, plates=1, is_half=False)
    depth, drawing = site.beam.depth, _drawing(joint, site)
    hogging, sagging = BoltedEnd(joint, site, drawing), BoltedEnd(joint, site, drawing.turned_over(depth))
    upper = sum(each <= depth / 2 for each in drawing.depths)
    chains = hogging.pulled_rows()[:upper] + sagging.pulled_rows()[: len(drawing.depths) - upper][::-1]
    rows = [_bolt_row(*each) for each in zip(drawing.depths, chains, strict=True)]
    rows.append(DrawnRow(hogging.centre, pushed=with_contact(hogging.pushed(), site.beam)))
    rows.append(DrawnRow(depth - sagging.centre, pushed=with_contact(sagging.pushed(), site.beam)))
    return Assembly(tuple(rows), hogging.shear(), hogging.design(), sagging.design())
