"""Masses, rotary inertias and the highest frequency, for real motion and for static relaxation.

The frequency is bounded contact by contact, with half of each particle at either end. No assembly of
contacts can exceed the highest of their own, and an end spring can only lower it.
"""

import math
from dataclasses import dataclass

import numpy as np

from mdem.errors import ModelError
from mdem.model.units import Units
from mdem.particle.joint_rules import Joints
from mdem.particle.mesh import Mesh
from mdem.shared.divisions import carried_mass
from mdem.shared.frame import Flags, Floats, Frame, sum_of_products
from mdem.shared.springs import steepest_slope

# Mass given to a massless member, as a part of the mass that it carries. Periods grow by less than half of it.
LEAST_MASS = 0.002
# The squared radius of gyration, over the squared span, that lengthens a clamped span's period by 0.15%.
ROTARY_ALLOWANCE = 0.003 / 12.3
# Tension stiffens a contact against turning. The bound holds up to this strain.
TENSILE_STRAIN = 0.004
# Relaxation steps in units of time, so its highest frequency must stay below 2.
RELAXED_SQUARE = 3.0


@dataclass(frozen=True)
class Inertia:
    """Of one inner particle of each member, and what nodes have beyond their halves of those."""

    mass: Floats
    across: Floats
    about: Floats
    node_extra: Floats  # (nodes, 6)
    frequency: float  # the bound, in rad/s
    governor: str
    notes: tuple[str, ...] = ()


def _stiffnesses(mesh: Mesh, joints: Joints, strain: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Squared frequency times mass or inertia: in stretch, shear, sway, bending and twist."""
    frame, length = mesh.frame, mesh.contact_length
    sway = (12 * frame.rigidity[:, 1:] * mesh.sway_flexure).max(axis=1) / length
    bend = 4 * np.maximum(frame.rigidity[:, 1:] / length[:, None], joints.bending).max(axis=1)
    tension = strain * frame.axial * length
    stretch, twist = 4 * frame.axial / length, 4 * frame.rigidity[:, 0] / length * frame.space
    return stretch, 4 * (sway + tension) / length**2, sway + tension / 5, bend + tension / 3, twist


def _offset_margin(frame: Frame) -> Floats:
    """With `offset_inertia`, a rigid offset raises a contact's squared frequency by less than this."""
    return np.where(frame.offsets.any(axis=1), 3.0, 1.0)


def _least_masses(frame: Frame) -> Floats:
    """Per length, for the members that have none."""
    massless = frame.line_mass == 0
    if not massless.any():
        return np.zeros(len(massless))
    lumped = np.where((frame.node_mass > 0) & ~frame.held, frame.node_mass, np.inf)
    lumped[:, 3:] /= frame.size**2
    own = np.bincount(frame.ends.ravel(), np.repeat(frame.line_mass * frame.length / 2, 2), len(lumped))
    at_node = lumped.min(axis=1)
    at_node = np.where(np.isfinite(at_node), at_node + own, np.where(own > 0, own, np.inf))
    if not np.isfinite(at_node).any():
        raise ModelError("A dynamic stage needs mass that can move. Give a density, or add [masses].")
    shares = (at_node / np.maximum(frame.valence, 1))[frame.ends].min(axis=1)
    remote = massless & np.isinf(shares)
    shares[remote] = np.median(at_node[np.isfinite(at_node)]) / max(1.0, remote.sum() / np.isfinite(at_node).sum())
    return np.where(massless, LEAST_MASS * shares / frame.length, 0.0)


def real_inertia(mesh: Mesh, joints: Joints) -> Inertia:
    frame, length = mesh.frame, mesh.contact_length
    stretch, shear, sway, bend, twist = _stiffnesses(mesh, joints, TENSILE_STRAIN)
    mass = (frame.line_mass + _least_masses(frame)) * length
    # Where lumped masses outweigh a member, the first modes are theirs, and the member turns less in them.
    carried = carried_mass(frame) / (mass * mesh.divisions)
    slack = np.maximum(np.minimum(carried**2 / 9, 2 * carried), 1)
    allowed = ROTARY_ALLOWANCE * frame.run_length**2 * mass * slack
    # Once rotation adds this little to the bound, more inertia would gain nothing.
    most = np.minimum(allowed, np.maximum(sway / shear * 8, bend / shear) * mass)
    squares = np.stack([stretch / mass, shear / mass + sway / most, bend / most])
    squares *= _offset_margin(frame)
    target = frame.model.options.mass_scaling_dt
    if target:
        scaling = np.maximum(squares.max(axis=0) * (target / 1.8) ** 2, 1.0)
        mass, most, squares = mass * scaling, most * scaling, squares / scaling
    kind, member = np.unravel_index(squares.argmax(), squares.shape)
    square = float(squares[kind, member])
    governor = f"{('stretch', 'shear', 'bending')[kind]} of member {frame.member_names[member]!r}"
    # Bowing ties a curved contact's turning to its stretch, which asks for some inertia however slender it is.
    own_square = square / _offset_margin(frame)
    needed = np.maximum.reduce([sway / (own_square - shear / mass), bend / own_square, mass * length**2 / 64])
    across = np.minimum(most, needed)
    about = np.where(frame.polar_mass * frame.space > 0, np.maximum(frame.polar_mass * length, twist / square), across)
    about = np.maximum(about, twist / square)

    extra = np.zeros_like(frame.node_mass)
    for spring in joints.supports:
        own = (mass if spring.freedom < 3 else np.minimum(across, about))[np.nonzero(frame.ends == spring.owner)[0]]
        lumped, stiffness = frame.node_mass[spring.owner, spring.freedom], steepest_slope(spring)
        if (spring.freedom >= 3 and spring.is_linear) or target:
            extra[spring.owner, spring.freedom] = max(stiffness / float(squares.max()) - lumped, 0.0)
        elif own.sum() + lumped > 0:
            with_spring = (squares.max() * own.sum() / 2 + stiffness) / (own.sum() / 2 + lumped)
            if with_spring > square:
                square, governor = with_spring, f"the support spring at {frame.node_names[spring.owner]!r}"
    notes = _notes(mesh, mass, across, extra)
    return Inertia(mass, across, about, extra, math.sqrt(square), governor, notes)


def _notes(mesh: Mesh, mass: Floats, across: Floats, extra: Floats) -> tuple[str, ...]:
    frame, notes = mesh.frame, []
    own = frame.total_mass
    added = float(
        sum_of_products(mass, mesh.divisions)
        - sum_of_products(frame.line_mass, frame.span)
        + extra[:, :3].max(axis=1).sum()
    )
    if added > 1e-9 * own > 0:
        reason = "to reach mass_scaling_dt" if frame.model.options.mass_scaling_dt else "to massless members"
        unit = Units.named(frame.model.units).mass
        notes.append(f"Mass was added {reason}: {added:.3g} {unit}, which is {added / own:.2%} of the model's.")
    natural = mass * frame.rigidity[:, 2] / frame.axial
    ratios = f"{(across / natural).min():.2g} to {(across / natural).max():.2g}"
    notes.append(f"Rotary inertia in bending is {ratios} times the sections' own, to suit the time step.")
    return tuple(notes)


def relaxation_inertia(mesh: Mesh, joints: Joints, impact_springs: Floats) -> Inertia:
    """Fictitious masses with which every contact is just stable at a step of 1."""
    frame = mesh.frame
    stretch, shear, sway, bend, twist = _stiffnesses(mesh, joints, 0.05)
    square = RELAXED_SQUARE / _offset_margin(frame)
    mass = (np.maximum(stretch, 2 * shear) + impact_springs) / square
    rotary = np.maximum.reduce([2 * sway, bend, twist]) / square
    extra = np.zeros_like(frame.node_mass)
    for spring in joints.supports:
        turns = slice(3, 6) if spring.freedom >= 3 and frame.space else spring.freedom
        extra[spring.owner, turns] = np.maximum(extra[spring.owner, turns], steepest_slope(spring) / RELAXED_SQUARE)
    return Inertia(mass, rotary, rotary, extra, math.sqrt(RELAXED_SQUARE), "")


def offset_inertia(mesh: Mesh, inertia: Inertia, side: int) -> Floats:
    """What keeps a node stable when a rigid offset gives the contact's shear a lever on it."""
    return 0.5 * inertia.mass * mesh.frame.offsets[:, side] ** 2  # type: ignore[no-any-return]


def node_inertia(mesh: Mesh, inertia: Inertia, lumped: Floats, present: Flags) -> tuple[Floats, Floats]:
    """Each node's masses (nodes, 3) and its inertia tensor (nodes, 3, 3) at rest."""
    frame, member = mesh.frame, mesh.strand_member
    extra = np.zeros((mesh.nodes, 6))
    extra[: len(lumped)] = lumped + inertia.node_extra
    mass, tensor = extra[:, :3].copy(), extra[:, 3:, None] * np.eye(3)
    axis, inner = frame.axes[:, 0], np.stack([inertia.about, inertia.across])
    for side in range(2):
        # A joint lets the member's axis turn away from the node's, so that end counts in full about every axis.
        jointed = np.zeros(len(frame.ends), bool)
        jointed[[spring.owner for spring in frame.end_springs if spring.side == side]] = True
        about, across = np.where(jointed, inner.max(axis=0), inner)[:, :, None, None]
        half = 0.5 * (across * np.eye(3) + (about - across) * axis[:, :, None] * axis[:, None])
        swing = offset_inertia(mesh, inertia, side)
        at_node = mesh.strand_nodes[:, side] < len(lumped)
        tensors = half[member] + (swing[member] * at_node)[:, None, None] * np.eye(3)
        np.add.at(tensor, mesh.strand_nodes[:, side], tensors * present[member, None, None])
        mass += np.bincount(mesh.strand_nodes[:, side], (0.5 * inertia.mass * present)[member], mesh.nodes)[:, None]
    return mass, tensor
