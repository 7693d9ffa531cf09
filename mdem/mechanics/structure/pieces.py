"""Bows, reduced sections, panel zones and floors, made of ordinary members and ties before a solver sees them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.laws.springs import steepest_slope
from mdem.mechanics.structure.bearings import bearings, last_slope
from mdem.mechanics.structure.decks import deck_bars
from mdem.mechanics.structure.frame import Frame, Whole
from mdem.mechanics.structure.framing import frame_of
from mdem.mechanics.structure.links import Bearing
from mdem.mechanics.structure.load_masses import load_masses, moved_masses, with_mass_places
from mdem.mechanics.structure.panels import Zone, panel_zones
from mdem.mechanics.structure.spelling import WeightCorrection, is_held_by_floor, spelled, unused_name, with_mass
from mdem.mechanics.structure.ties import hub_points, tie_table
from mdem.model.fields import FREEDOMS
from mdem.model.joints import Joint
from mdem.model.loading import Load
from mdem.model.model import unchecked_copy, used_materials, used_sections
from mdem.model.parts import Cut, Member, Section
from mdem.model.sections import section_properties
from mdem_kernels.arrays import Floats

if TYPE_CHECKING:
    from mdem.mechanics.slabs.assembly import Slabs
    from mdem.mechanics.slabs.footings import Footing

BOWED_PIECES = 8
ROUNDING = 1e-9
SHORTEST_UNDER_SLAB = 0.3  # of the usual piece
# The share of a panel's flexibility that is in the short member which carries its spring.
STUB_SHARE = 0.1


class Piece(NamedTuple):
    member: Member
    start: float  # of its first node, along the user's member
    stop: float
    is_stub: bool = False
    gain: float = 0.0  # the mass for each length that was moved onto it


def cut_section(section: Section, depth: float) -> Section:
    """With both sides of each flange cut away. Properties that it gives itself lose as much as its shape does."""
    bare = section.model_copy(update=dict.fromkeys(("A", "Iz", "Iy", "J", "Asy", "Asz")))
    narrow = {"width": (section.width or 0.0) - 2 * depth}
    before, after = section_properties(bare)._asdict(), section_properties(bare.model_copy(update=narrow))._asdict()
    given = [key for key in ("A", "Iz", "Iy", "J") if getattr(section, key)]
    return section.model_copy(update=narrow | {key: getattr(section, key) * after[key] / before[key] for key in given})


def _cut_stretches(cut: Cut, span: float, name: str) -> list[tuple[float, float, float]]:
    """From, to and depth. Each third of a cut has the depth that the arc has at its middle."""
    if (cut.a + cut.b) * (2 if cut.ends == "both" else 1) > span:
        raise ModelError(f"members.{name}.rbs: the cuts do not fit in its clear length of {span:g}. Check a and b.")
    radius = (4 * cut.c**2 + cut.b**2) / (8 * cut.c)
    outer = cut.c - radius + math.sqrt(radius**2 - (cut.b / 3) ** 2)
    near = [
        (cut.a + at * cut.b / 3, cut.a + (at + 1) * cut.b / 3, depth) for at, depth in enumerate((outer, cut.c, outer))
    ]
    far = [(span - stop, span - start, depth) for start, stop, depth in near]
    return near * (cut.ends != "j") + far * (cut.ends != "i")


def _with_slab_places(marks: Floats, places: Floats) -> Floats:
    """`marks` start with the member's ends. A slab's point that would leave a short piece takes the node beside it."""
    least = SHORTEST_UNDER_SLAB * marks[1] / (len(places) + 1)
    for place in places[(places > 0) & (places < marks[1])]:
        marks = np.append(marks, [place] * bool(np.abs(marks - place).min() > least))
    return marks


def _in_scissors(frame: Frame, node: str, zone: Zone) -> Zone:
    """With the spring that equals the web, after Charney and Downs (2004).

    A member's point of inflection is taken at its middle, or at its far end if that is free to turn.
    """
    pins = {each[:2] for each in frame.end_springs if each.freedom == 5 and not steepest_slope(each)}
    sprung = {each.owner for each in frame.support_springs if each.freedom >= 3}

    def between_inflections(member: int, side: int) -> float:
        far = frame.ends[member, 1 - side]
        held = frame.held[far, 3:] @ np.abs(frame.axes[member, 2]) > 0.5 or far in sprung
        return float(frame.run_length[member]) * (
            1 + ((member, 1 - side) in pins or (frame.valence[far] == 1 and not held))
        )

    span, storey = (np.mean([between_inflections(*end) for end in ends]) for ends in (zone.beams, zone.columns))
    share = float(1 - zone.width / span - zone.height / storey)
    if share < 0.3:
        raise ModelError(f"panels.{node}: its members are too short beside it. Check their sections, or remove it.")
    return zone._replace(
        stiffness=zone.stiffness / share**2, yield_moment=zone.yield_moment and zone.yield_moment / share
    )


class Cutter:
    """Builds the model of pieces. The user's nodes come first in it, and the pieces follow their members' order."""

    def __init__(self, frame: Frame) -> None:
        self.frame, model = frame, frame.model
        self.tables: dict[str, dict[str, Any]] = {"nodes": dict(model.nodes), "joints": dict(model.joints)}
        self.tables |= {"sections": dict(used_sections(model)), "materials": dict(used_materials(model))}
        self.shape_size = frame.initial_shape.size if frame.initial_shape else 0.0
        if frame.initial_shape:
            shifted = (frame.points + frame.initial_shape.nodes)[:, : model.dimensions]
            self.tables["nodes"] = dict(zip(model.nodes, map(tuple, shifted.tolist()), strict=True))
        self.names: dict[tuple[str, Any], str] = {}
        self.ends: list[list[dict[str, Any]]] = [[{}, {}] for _ in model.members]
        plain = ~(frame.truss | frame.rigid)
        # A fixity, or a hinge from a section, belongs to the whole member's length.
        for spring in (each for each in frame.end_springs if (each.freedom or not each.rows) and plain[each.owner]):
            joint = spring.joint
            if joint and joint.fixity is not None:
                joint = Joint(law="linear", Rki=spring.stiffness, fracture_rotation=joint.fracture_rotation)
            known = next((name for name, each in model.joints.items() if each is joint), None)
            value = known or (self._add("joints", "joint", joint) if joint else spring.stiffness)
            self.ends[spring.owner][spring.side][FREEDOMS[spring.freedom]] = value
        self.middles: dict[str, str] = {}  # the node at which its floor holds each beam
        self.gains: dict[str, float] = {}  # the mass that was moved onto each node
        self.footings, self.slab_places = self._find_footings()
        self.pieces = [self._cut(index, name, member) for index, (name, member) in enumerate(model.members.items())]
        self.stubs: dict[str, tuple[int, int]] = {}
        for node, zone in panel_zones(model, frame.axes).items():
            self._add_panel(node, _in_scissors(frame, node, zone))

    def _find_footings(self) -> "tuple[list[Footing], dict[int, list[float]]]":
        if not self.frame.has_sheets:
            return [], {}
        from mdem.mechanics.slabs.footings import cut_places, footing_of

        footings = [footing_of(self.frame, sheet) for sheet in self.frame.sheets]
        return footings, cut_places(footings)

    def _add_slabs(self) -> "Slabs":
        """Their nodes come after all others."""
        from mdem.mechanics.slabs.assembly import Placing

        nodes = self.tables["nodes"]
        index = {name: at for at, name in enumerate(nodes)}

        def node_at(member: int, along: float) -> int:
            starts = [(abs(each.start - along), each.member.nodes[0]) for each in self.pieces[member]]
            last = self.pieces[member][-1]
            return index[min([*starts, (abs(last.stop - along), last.member.nodes[1])])[1]]

        slabs = Placing(self.frame, self.footings, np.array(list(nodes.values())), node_at).slabs()
        for node in range(len(nodes), len(slabs.node_points)):
            self._add_node(slabs.node_name(node), slabs.node_points[node])
        return slabs

    def _add(self, table: str, name: str, item: Any) -> str:
        if table == "nodes" or (table, item) not in self.names:
            self.names[table, item] = unused_name(
                f"{name} {len(self.tables[table])}" * (table != "nodes") or name, self.tables[table]
            )
            self.tables[table][self.names[table, item]] = item
        return self.names[table, item]

    def _add_node(self, name: str, point: Floats) -> str:
        return self._add("nodes", name, tuple(point[: self.frame.model.dimensions].tolist()))

    def _bowed(self, index: int, member: Member, places: Floats, count: int) -> Floats:
        """(places, 2): how far the axis lies from the chord, along local y and z."""
        frame, span = self.frame, self.frame.span[index]
        weak_is_z = frame.space and frame.rigidity[index, 1] < frame.rigidity[index, 2]
        bow = member.bow if len(member.bow) == 2 else np.roll([*member.bow, 0.0, 0.0][:2], int(weak_is_z))
        # A polygon through a sine wave would hold a little less of that wave.
        shape = np.sin(np.pi * places / span) * span / np.sinc(0.5 / count) ** 2
        # A rigid offset lies in line with its piece, so the faces too are off the chord.
        near, far = frame.offsets[index] * shape[[1, -2]] / [places[1], span - places[-2]]
        return np.outer(shape + near + (far - near) * places / span, bow)

    def _cut(self, index: int, name: str, member: Member) -> list[Piece]:
        if member.kind != "frame":
            return [Piece(member, 0.0, float(self.frame.length[index]))]
        frame, span, (near, far) = self.frame, float(self.frame.span[index]), self.frame.offsets[index].tolist()
        stretches = _cut_stretches(member.rbs, span, name) if member.rbs else []
        waves = frame.initial_shape.half_waves(index, self.shape_size) if frame.initial_shape else 0
        count = (member.divisions or BOWED_PIECES * max(waves, 1)) if any(member.bow) or waves else 1
        marks = np.array([0.0, span, *(each for stretch in stretches for each in stretch[:2])])
        held = frame.space and is_held_by_floor(member) and member.divisions != 1
        middle = span * ((member.divisions or 2) // 2) / (member.divisions or 2)
        # With odd divisions it lies off the centre, to a side that must not depend on the order of the nodes.
        if frame.points[frame.ends[index, 0]].tolist() > frame.points[frame.ends[index, 1]].tolist():
            middle = span - middle
        marks = np.append(marks, [middle] * held)
        marks = _with_slab_places(marks, np.array(self.slab_places.get(index, ())) - near)
        even = [each for each in np.linspace(0, span, count + 1) if np.abs(marks - each).min() > 0.3 * span / count]
        places = np.sort(np.append(marks, even))
        places = places[np.diff(places, prepend=-span) > 1e-6 * span]
        if masses := load_masses(member):
            places = with_mass_places(places, masses, near, float(frame.line_mass[index]))
        along = np.concatenate([[0.0], places[1:-1] + near, [frame.length[index]]])
        points = frame.points[frame.ends[index, 0]] + np.outer(along, frame.axes[index, 0])
        points += self._bowed(index, member, places, count) @ frame.axes[index, 1:] if count > 1 else 0.0
        if shape := frame.initial_shape:
            first_shift, second_shift = shape.nodes[frame.ends[index]]
            points += first_shift + np.outer(along / along[-1], second_shift - first_shift)
            points += shape.wave_at(index, along, max(count / waves, 2)) if waves else 0.0
        inner = [
            self._add_node(f"{name} at {at:.4g}", point) for at, point in zip(along[1:-1], points[1:-1], strict=True)
        ]
        self.middles |= {name: inner[int(np.abs(places[1:-1] - middle).argmin())]} if held else {}
        member = spelled(member, is_under_slab=True) if index in self.slab_places else member
        turn, pieces = frame.profiles[frame.profile_index[index]].turn, []
        depth_axis = np.array([math.cos(turn), -math.sin(turn)]) @ frame.axes[index, 1:]
        for at, nodes in enumerate(pairwise([member.nodes[0], *inner, member.nodes[1]])):
            centre, first, last = places[at : at + 2].mean(), at == 0, at == len(inner)
            depth = next((depth for start, stop, depth in stretches if start < centre < stop), 0.0)
            divisions = member.divisions and max(round(member.divisions * (places[at + 1] - places[at]) / span), 1)
            keys = {
                "nodes": nodes,
                "joints": (self.ends[index][0] if first else {}, self.ends[index][1] if last else {}),
                "offsets": (near * first, far * last),
                "divisions": divisions or (1 if depth else None),
                "y_axis": tuple(depth_axis.tolist()) if frame.space else None,
                "roll": 0.0 if frame.space else member.roll,
            }
            if depth:
                keys["section"] = self._add(
                    "sections", "cut", cut_section(self.tables["sections"][member.section], depth)
                )
            pieces.append(Piece(member.model_copy(update=keys | {"bow": (), "rbs": None}), along[at], along[at + 1]))
        return self._with_masses_moved(index, pieces, along) if masses else pieces

    def _with_masses_moved(self, index: int, pieces: list[Piece], along: Floats) -> list[Piece]:
        on_pieces, on_nodes = moved_masses(load_masses(pieces[0].member), along)
        for node, mass in zip(
            [pieces[0].member.nodes[0], *(each.member.nodes[1] for each in pieces)], on_nodes.tolist(), strict=True
        ):
            self.gains[node] = self.gains.get(node, 0.0) + mass
        moved = []
        for piece, gain in zip(pieces, (on_pieces / np.diff(along)).tolist(), strict=True):
            added = piece.member.added_mass + gain
            if added < -ROUNDING * piece.member.added_mass:
                name = self.frame.member_names[index]
                raise ModelError(
                    f"options.mass_from_loads: the loads on a part of {name!r} act upwards. Name only downward loads."
                )
            added = added if added > ROUNDING * piece.member.added_mass else 0.0
            member = piece.member.model_copy(update={"added_mass": added, "load_masses": ()})
            moved.append(piece._replace(member=member, gain=gain))
        return moved

    def _weight_corrections(self, loads: Sequence[Load], names: list[list[str]]) -> Iterator[Load]:
        """Mass that has been moved leaves its weight where that was."""
        for gravity in (load.gravity for load in loads if load.gravity and self.gains):
            pulls = dict(zip("xyz", gravity, strict=False))
            for node, mass in self.gains.items():
                keys: dict[str, Any] = {f"f{axis}": -mass * each for axis, each in pulls.items()}
                yield from [WeightCorrection.model_construct(node=node, **keys)] * bool(mass)
            for name, piece in zip(chain(*names), chain(*self.pieces), strict=True):
                keys = {f"w{axis}": -piece.gain * each for axis, each in pulls.items()}
                yield from [WeightCorrection.model_construct(member=name, **keys)] * bool(piece.gain)

    def _add_bearings(self, sliding: dict[str, str]) -> None:
        model = self.frame.model
        self.tables |= {"supports": dict(model.supports), "links": dict(model.links)}
        for node, joint in sliding.items():
            ground = self._add("nodes", f"the ground at {node}", model.nodes[node])
            springs = dict.fromkeys(("ux", "uy"), last_slope(model.joints[joint]))
            self.tables["supports"][node] = {**self.tables["supports"][node], **springs}
            self.tables["supports"][ground] = "fixed"
            name = unused_name(f"the bearing of {node}", model.links)
            self.tables["links"][name] = Bearing.model_construct(nodes=(ground, node), shear=joint)

    def _move_end(self, index: int, side: int, node: str, by: float) -> None:
        """Let a member start or stop at another node, which lies `by` nearer to its middle."""
        piece = self.pieces[index][-side]
        nodes, offsets = list(piece.member.nodes), list(piece.member.offsets)
        nodes[side], offsets[side] = node, offsets[side] - by
        member = piece.member.model_copy(update={"nodes": tuple(nodes), "offsets": tuple(offsets)})
        self.pieces[index][-side] = piece._replace(
            member=member, start=piece.start + by * (1 - side), stop=piece.stop - by * side
        )

    def _add_panel(self, node: str, zone: Zone) -> None:
        """The columns meet at the panel's edge. A stiff stub leads on to the beams' node, and ends in the spring."""
        frame, (index, side), column = self.frame, zone.columns[0], self.pieces[zone.columns[0][0]][-zone.columns[0][1]]
        length, (section, known, steel, *_) = (
            float(frame.offsets[index, side]),
            frame.profiles[frame.profile_index[index]],
        )
        inward = frame.axes[index, 0] * (1 - 2 * side)
        centre = np.array([*self.tables["nodes"][node], 0.0][:3])
        hub = self._add_node(f"{node}, in its column", centre + length * inward)
        self._move_end(index, side, hub, length)
        for other in zone.columns[1:]:
            self._move_end(*other, hub, -length)
        modulus = steel.E * frame.model.options.modulus_factor
        inertia = zone.stiffness * length / (STUB_SHARE * modulus)
        stiff = {"Iz": inertia, "Iy": inertia, "J": inertia, "Asy": known.A / STUB_SHARE, "Asz": known.A / STUB_SHARE}
        # The other column's offset already has the mass of this stretch.
        mass = 1e-3 if zone.columns[1:] else 1.0
        elastic = steel.model_validate(steel.model_dump(include={"E", "nu", "G"}) | {"density": mass * steel.density})
        spring: dict[str, Any] = {"law": "linear", "Rki": zone.stiffness / (1 - STUB_SHARE)}
        if zone.yield_moment:
            hardening = frame.model.panels[node].hardening
            final = zone.stiffness * hardening / (1 - STUB_SHARE * hardening)
            spring |= {"law": "bilinear", "My": zone.yield_moment, "Rkp": final, "cyclic": "kinematic"}
        order = slice(None, None, -1 if side else 1)
        keys = {
            "nodes": (node, hub)[order],
            "joints": ({"rz": self._add("joints", "panel", Joint.model_validate(spring))}, {})[order],
            "section": self._add(
                "sections", "panel", Section(A=known.A, depth=section.depth, width=section.width, **stiff)
            ),
            "material": self._add("materials", "panel", elastic),
            "added_mass": mass * column.member.added_mass,
        }
        stub = column.member.model_copy(update=keys | {"offsets": (0.0, 0.0), "divisions": 1})
        start = column.stop - length if side else 0.0
        self.pieces[index].insert(
            len(self.pieces[index]) * side, Piece(stub, start, start + length, True, mass * column.gain)
        )
        self.stubs[node] = index, side

    def _loads(self, load: Load, names: list[list[str]]) -> Iterator[Load]:
        if load.member is None:
            yield load
            return
        index = self.frame.member_index[load.member]
        pieces, length = self.pieces[index], float(self.frame.length[index])
        for name, (member, start, stop, *_) in zip(names[index], pieces, strict=True):
            scale = math.dist(*(self.tables["nodes"][each] for each in member.nodes)) / (stop - start)
            if load.at is not None:
                if start <= load.at and (load.at < stop or name == names[index][-1]):
                    yield load.model_copy(update={"member": name, "at": (min(load.at, stop) - start) * scale})
                continue
            low, high = load.span or (0.0, length)
            low, high = max(low, start), min(high, stop)
            if high - low > 1e-9 * length:
                span = None if (low, high) == (start, stop) else ((low - start) * scale, (high - start) * scale)
                line = {key: getattr(load, key) / scale for key in ("wx", "wy", "wz")}
                yield load.model_copy(update={"member": name, "span": span} | line)

    def _removed(self, stage: int, names: list[list[str]]) -> list[str]:
        """A stub goes with the last member of its node."""
        frame, present, gone = self.frame, self.frame.present(stage), []
        for index in np.flatnonzero(~present).tolist():
            gone += [name for name, piece in zip(names[index], self.pieces[index], strict=True) if not piece.is_stub]
        for node, (index, side) in self.stubs.items():
            gone += [names[index][-side]] * (frame.node_index[node] not in frame.ends[present])
        return gone

    def frame_of_pieces(self, sliding: dict[str, str]) -> Frame:
        model, names, taken = self.frame.model, [], set(self.frame.member_names)
        for name, pieces in zip(model.members, self.pieces, strict=True):
            names.append(
                [name]
                if len(pieces) == 1
                else [unused_name(f"{name}, piece {at + 1}", taken) for at in range(len(pieces))]
            )
        flat = [
            (owner, name, piece)
            for owner, own in enumerate(self.pieces)
            for name, piece in zip(names[owner], own, strict=True)
        ]
        owner, is_stub = np.array([each[0] for each in flat]), np.array([each[2].is_stub for each in flat])
        proper = np.flatnonzero(~is_stub)
        bounds = np.searchsorted(owner[proper], np.arange(len(names) + 1))
        ends, stages, gone = proper[np.column_stack([bounds[:-1], bounds[1:] - 1])], [], list[str]()
        for index, stage in enumerate(model.stages):
            members = model.members if stage.output.members is None else stage.output.members
            kept = ends[[self.frame.member_index[name] for name in members]].tolist()
            output = {
                "nodes": tuple(model.nodes) if stage.output.nodes is None else stage.output.nodes,
                "members": tuple(flat[at][1] for first, last in kept for at in range(first, last + 1)),
            }
            before, gone = set(gone), self._removed(index, names)
            remove = tuple(name for name in gone if name not in before)
            stages.append(stage.model_copy(update={"remove": remove, "output": stage.output.model_copy(update=output)}))
        members, hosts = {name: piece.member for _, name, piece in flat}, []
        for bar in deck_bars(model, {beam: (node, self.tables["nodes"][node]) for beam, node in self.middles.items()}):
            parts: dict[str, Any] = {
                "section": self._add("sections", "deck", bar.section),
                "material": self._add("materials", "deck", bar.material),
            }
            members[unused_name(bar.name, members)] = Member.model_construct(nodes=bar.nodes, kind="truss", **parts)
            hosts.append(self.frame.member_index[bar.beam])
        hubs = {floor: self._add_node(f"floor {floor}", point) for floor, point in hub_points(self.frame).items()}
        loads = {
            case: (
                *(part for load in each for part in self._loads(load, names)),
                *self._weight_corrections(each, names),
            )
            for case, each in model.loads.items()
        }
        self.tables["masses"] = dict(model.masses) | {
            node: with_mass(model.masses.get(node, 0.0), mass, model.dimensions)
            for node, mass in self.gains.items()
            if mass
        }
        self._add_bearings(sliding)
        slabs = self._add_slabs() if self.footings else None
        cut = unchecked_copy(model, **self.tables, members=members, loads=loads, panels={}, stages=tuple(stages))
        starts = np.array([each[2].start for each in flat] + [0.0] * len(hosts))
        whole = Whole(self.frame, np.append(owner, np.array(hosts, np.int64)), starts, ends, len(flat))
        whole = whole._replace(bearings=tuple(self.frame.node_index[node] for node in sliding))
        frame = frame_of(cut, self.frame.source, is_in_pieces=True)
        if slabs:
            own = np.column_stack([slabs.mass, slabs.rotary_inertia]).repeat(3, axis=1)
            frame = replace(frame, slabs=slabs, node_mass=frame.node_mass + own)
        return replace(frame, whole=whole, ties=tie_table(frame, self.frame, hubs, self.middles))


def in_pieces(frame: Frame, *, with_bearings: bool = True) -> Frame:
    """The frame that a solver is given. It is the user's own, unless that has parts which others must stand for."""
    model = frame.model
    floors = frame.has_sheets or any(floor.diaphragm != "none" for floor in model.floors.values())
    ties = model.ties or frame.links.rigid.any()
    cuts = frame.initial_shape or any(any(each.bow) or each.rbs or load_masses(each) for each in model.members.values())
    sliding = bearings(model) if with_bearings else {}
    return Cutter(frame).frame_of_pieces(sliding) if floors or ties or model.panels or cuts or sliding else frame
