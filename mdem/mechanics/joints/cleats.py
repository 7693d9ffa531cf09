"""Joints whose bolts pass through the beam: fin plates, angle cleats, and welded flanges with a bolted web."""

import math
from itertools import pairwise

from mdem.errors import ModelError
from mdem.mechanics.joints import bolts as bolt_rules
from mdem.mechanics.joints import webs
from mdem.mechanics.joints.assemblies import Assembly, Design, DrawnRow, about_bolts, about_compression, with_contact
from mdem.mechanics.joints.bolts import Bolt, bearing, in_shear, slip
from mdem.mechanics.joints.components import Component
from mdem.mechanics.joints.sites import Site
from mdem.mechanics.joints.t_stubs import Flange, Lengths, bending_stiffness, t_stub
from mdem.model.drawings import Angle, Steelwork
from mdem.model.joints import Joint

USUAL_GAP_MM, USUAL_EDGE = 10.0, 2.0  # the last in diameters
# A welded flange yields over its own width. Its elastic stretch is the member's, so a tenth of that is counted.
ELASTIC_SHARE = 0.1


class Cleats:
    def __init__(self, joint: Joint, site: Site) -> None:
        assert joint.bolts
        self.joint, self.site, self.beam = joint, site, site.beam
        self.bolt: Bolt = bolt_rules.bolt_of(joint.bolts, site)
        self.depths = bolt_rules.row_depths(joint.bolts, site)
        self.gap = joint.gap or USUAL_GAP_MM * site.units.millimetre
        if self.depths and not self.beam.tf < self.depths[0] <= self.depths[-1] < self.beam.depth - self.beam.tf:
            raise ModelError("a bolt lies outside the beam's web. Check bolts.rows, or count and spacing.")

    def _edge(self, part: Steelwork) -> float:
        return part.edge or USUAL_EDGE * self.bolt.diameter

    def _length(self, part: Steelwork) -> float:
        """Of what is bolted to the web."""
        return self.depths[-1] - self.depths[0] + 2 * self._edge(part)

    def lap(
        self, part: Steelwork, name: str, plies: int, in_flange: bool = False, pulled: bool = True
    ) -> list[Component]:
        """One bolt through the beam. Pushed, it bears away from the edges."""
        bolt, edge = self.bolt, self._edge(part)
        ply, t = ("beam flange", self.beam.tf) if in_flange else ("beam web", self.beam.tw)
        return [
            in_shear(bolt, plies),
            bearing(bolt, name, part.t, self.site.steel_of(part), edge, towards_edge=pulled).times(plies),
            bearing(bolt, ply, t, self.beam.steel, edge, towards_edge=pulled),
            slip(bolt, plies),
        ]

    def shear(self, part: Steelwork, name: str, plies: int) -> tuple[Component, ...]:
        """Under their own weight the bolts bear already, so they do not slip."""
        count, (_, fy, fu) = len(self.depths), self.site.steel_of(part)
        bolts, holes, length = self.lap(part, name, plies)[:-1], count * self.bolt.hole, self._length(part)
        plate = webs.plate_in_shear(name, length, length - holes, plies * part.t, fy, fu)
        return *(each.times(count) for each in bolts), plate, webs.beam_web_in_shear(self.beam, holes)

    def tab_rows(self) -> list[DrawnRow]:
        assert self.joint.plate
        plate, (_, fy, fu) = self.joint.plate, self.site.steel_of(self.joint.plate)
        strip = self._length(plate) / len(self.depths)
        net, gross = (strip - self.bolt.hole) * plate.t * fu, strip * plate.t * fy
        code = min(gross, 0.9 * net / bolt_rules.PARTIAL_FACTOR)
        tearing = Component("fin plate in tension", math.inf, code, min(gross, 0.7 * net), net, 0.3 * self.bolt.hole)
        pulled, pushed = (self.lap(plate, "fin plate", 1, pulled=each) for each in (True, False))
        return [DrawnRow(depth, (*pulled, tearing), tuple(pushed), pulled[-1].onset) for depth in self.depths]

    def pressed_column(self, flange: str, spread: float, lever: float) -> list[Component]:
        return webs.pressed_column(self.site, spread, lever, stiffened=webs.is_stiffened(self.joint, flange))

    def flanges_across_gap(self) -> list[DrawnRow]:
        """A beam that turns far enough bears on the column."""
        beam, rows = self.beam, []
        for flange, depth in (("top", beam.tf / 2), ("bottom", beam.depth - beam.tf / 2)):
            chain = [*self.pressed_column(flange, beam.tf, beam.depth / 2), webs.beam_flange(beam)]
            rows.append(DrawnRow(depth, pushed=with_contact(chain, beam), gap=self.gap))
        return rows

    def _bent_leg(self, angle: Angle, name: str, length: float, gauge: float) -> list[Component]:
        """A T-stub of this length, whose bolts are `gauge` apart on the column (EN 1993-1-8, 6.2.6.6)."""
        bolt, column, steel = self.bolt, self.site.column, self.site.steel_of(angle)
        root = angle.t if angle.r is None else angle.r
        is_held = name == "web angles" or self.gap <= 0.4 * angle.t
        m = angle.gauge - angle.t - 0.8 * root if is_held else angle.gauge - angle.t / 2
        if angle.gauge - angle.t - 0.8 * root < bolt.diameter / 4:
            raise ModelError(f"the bolts lie in the fillet of the {name}. Raise gauge, which runs from the heel.")
        stubs = [(Flange(name, angle.t, steel, m, 0.0, self._edge(angle), ()), Lengths(length, length))]
        if column:
            m, e = (gauge - column.tw) / 2 - 0.8 * column.r, (column.width - gauge) / 2
            if min(m, e) < bolt.diameter / 4:
                raise ModelError(f"the bolts of the {name} do not fit the column's flange. Check its gauge and length.")
            alone = Lengths(2 * math.pi * m, 4 * m + 1.25 * e)
            pitch = (
                min((b - a for a, b in pairwise(self.depths)), default=math.inf) if name == "web angles" else math.inf
            )
            shared = Lengths(*(min(each, pitch + each / max(len(self.depths), 1)) for each in alone))
            stubs.append((Flange("column flange", column.tf, column.steel, m, e, e, ()), shared))
        chain = [bolt_rules.pair_in_tension(bolt, bolt.length(angle.t + (column.tf if column else angle.t)), steel.E)]
        for flange, lengths in stubs:
            bending, prying = t_stub(flange, (flange.m, min(flange.n, 1.25 * flange.m)), lengths, bolt, 1)
            stiffness = bending_stiffness(flange.t, flange.steel.E, min(lengths), flange.m)
            chain += [bending._replace(stiffness=stiffness), prying]
        return chain + ([webs.column_web(self.site, min(stubs[1][1]), is_pressed=False)] if column else [])

    def web_angle_rows(self) -> tuple[list[DrawnRow], list[DrawnRow]]:
        """Those that are pulled, and those that are pushed, where the angles' heels bear on the column."""
        angle = self.joint.web
        if not angle:
            return [], []
        leg = self._bent_leg(
            angle, "web angles", self._length(angle) / len(self.depths), 2 * angle.gauge + self.beam.tw
        )
        pulled, pushed = (self.lap(angle, "web angles", 2, pulled=each) for each in (True, False))
        sliding = min(each.onset for each in (*leg, *pulled))
        return (
            [DrawnRow(depth, (*leg, *pulled), sliding=sliding) for depth in self.depths],
            [DrawnRow(depth, pushed=tuple(pushed)) for depth in self.depths],
        )

    def flange_angle_rows(self, angle: Angle, flange: str) -> tuple[DrawnRow, DrawnRow]:
        """At its bolts in the column, and at its leg on the beam."""
        name, depth = f"{'top' if flange == 'top' else 'seat'} angle", self.beam.depth
        leg = self._bent_leg(angle, name, angle.length / 2, angle.length - 2 * self._edge(angle))
        pulled, pushed = (
            [part.times(angle.bolts) for part in self.lap(angle, name, 1, True, each)] for each in (True, False)
        )
        spread = 2 * angle.t + 0.6 * (angle.t if angle.r is None else angle.r)
        pushed += self.pressed_column(flange, spread, depth + angle.gauge)
        bolts_at, leg_at = (-each if flange == "top" else depth + each for each in (angle.gauge, angle.t / 2))
        sliding = min(each.onset for each in (*leg, *pulled))
        return DrawnRow(bolts_at, (*leg, *pulled), sliding=sliding), DrawnRow(leg_at, pushed=tuple(pushed))

    def welded_flange(self, flange: str) -> DrawnRow:
        beam, column, (modulus, fy, fu) = self.beam, self.site.column, self.beam.steel
        if math.isinf(fy):
            raise ModelError("a welded flange yields, so the beam's material needs fy. Add it.")
        area, lever = beam.width * beam.tf, beam.depth - beam.tf
        stiffness, ductility = modulus * area / (ELASTIC_SHARE * beam.width), self.joint.flange_strain * beam.width
        chain = [Component("beam flange", stiffness, webs.beam_flange(beam).code, area * fy, area * fu, ductility, 2.0)]
        if column and not webs.is_stiffened(self.joint, flange):
            chain.append(webs.column_web(self.site, beam.tf + 5 * (column.tf + column.r), is_pressed=True))
            # EN 1993-1-8, 4.10: the weld bears only over the stiff part of the column's flange.
            spread = 7 * min(column.tf * column.steel.fy / (beam.tf * fy), 1.0) * column.tf
            share = min((column.tw + 2 * column.r + spread) / beam.width, 1.0)
            if share < 1:
                chain[0] = (
                    chain[0].weakened(share)._replace(name="weld, on an unstiffened column", code=share * area * fy)
                )
        chain += [each.shared(2) for each in webs.panel(self.site, lever)]
        depth = beam.tf / 2 if flange == "top" else beam.depth - beam.tf / 2
        return DrawnRow(depth, tuple(chain), tuple(chain), is_welded=True)


def _about(pushed: DrawnRow, pulled: list[DrawnRow]) -> Design:
    levers = sorted(((abs(row.depth - pushed.depth), row.pulled) for row in pulled), key=lambda each: -each[0])
    return about_compression(levers, pushed.pushed)


def fin_plate(joint: Joint, site: Site) -> Assembly:
    assert joint.plate
    cleats = Cleats(joint, site)
    rows = cleats.tab_rows()
    design = about_bolts(rows)
    return Assembly((*rows, *cleats.flanges_across_gap()), cleats.shear(joint.plate, "fin plate", 1), design, design)


def welded(joint: Joint, site: Site) -> Assembly:
    """The code gives all the moment to the flanges."""
    assert joint.plate
    cleats = Cleats(joint, site)
    top, bottom = cleats.welded_flange("top"), cleats.welded_flange("bottom")
    shear = cleats.shear(joint.plate, "fin plate", 1)
    return Assembly((top, *cleats.tab_rows(), bottom), shear, _about(bottom, [top]), _about(top, [bottom]))


def angles(joint: Joint, site: Site) -> Assembly:
    cleats = Cleats(joint, site)
    pulled, pushed = cleats.web_angle_rows()
    rows = (*pulled, *pushed, *cleats.flanges_across_gap())
    if joint.web:
        shear = cleats.shear(joint.web, "web angles", 2)
    else:
        assert joint.seat
        bolt, steel = cleats.bolt, site.steel_of(joint.seat)
        seat = bearing(bolt, "seat angle", joint.seat.t, steel, 3 * bolt.hole)
        shear = (
            in_shear(bolt).times(2 + 2 * bolt_rules.SHEAR_BESIDE_TENSION),
            seat.times(4),
            webs.beam_web_in_shear(site.beam),
        )
    if not (joint.top and joint.seat):
        return Assembly(rows, shear, about_bolts(pulled), about_bolts(pulled))
    top, top_leg = cleats.flange_angle_rows(joint.top, "top")
    seat_row, seat_leg = cleats.flange_angle_rows(joint.seat, "bottom")
    hogging, sagging = _about(seat_leg, [top, *pulled]), _about(top_leg, [seat_row, *pulled])
    return Assembly((top, top_leg, seat_row, seat_leg, *rows), shear, hogging, sagging)
