"""Vibration and buckling modes about the present, stressed state."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from mdem.errors import AnalysisError, ModelError
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.elements.fibre_sections import YIELD_STRAIN
from mdem.fe.elements.interface import Elements
from mdem.fe.linear_algebra import Factors
from mdem.fe.masses import consistent_masses, nodal_masses, shell_masses, turned_masses
from mdem.fe.structure import Balance, Structure
from mdem.mechanics.joints.built import BuiltJoint
from mdem.mechanics.laws.springs import initial_slope
from mdem.mechanics.procedures.solver import Modes
from mdem.mechanics.procedures.stability import factorise, negative_pivots
from mdem.mechanics.structure.mechanisms import mechanism_error
from mdem_kernels.arrays import Floats
from mdem_kernels.engine import by_field, fill, place_of, take
from mdem_kernels.layout import LANES, memory, shell, spring

DENSE_UP_TO = 400
# Some modes are dropped, so ask for more than are wanted.
SPARE_MODES = 8
# How far the corners of the laws are moved away: in rotation or slip, and as a part of the yield strain.
JOINT_ROOM, STEEL_ROOM = 1e-6, 1e-3
IDLE = 1e-3  # of a joint's strength


def _open_idle_joints(elements: Elements) -> None:
    """A joint from a drawing opens under the least moment. While it carries nothing, it has that stiffness."""
    table = elements.springs
    for item, each in enumerate(elements.mesh.frame.end_springs):
        if not (isinstance(each.joint, BuiltJoint) and each.freedom):
            continue
        history = int(table[place_of(item, spring.FIELDS) + spring.MEMORY * LANES])
        rows = int(table[history + memory.FIRST_ROW * LANES]) + np.arange(len(each.rows))
        forces, stiffness = (
            take(table, spring.FIELDS, rows, field) for field in (spring.LAST_MOMENT, spring.STIFFNESS)
        )
        if np.abs(forces).max() * each.joint.site.beam.depth <= IDLE * each.joint.assembly.hogging.moment:
            levers = np.array([row.y * (not row.gap) for row in each.rows])
            opened = stiffness * min(initial_slope(each) / (stiffness @ levers**2), 1.0)
            fill(table, spring.FIELDS, rows, spring.STIFFNESS, opened)


@contextmanager
def unloading(elements: Elements, size: float) -> Iterator[None]:
    """Joints and steel stand at the corner between loading and unloading, where rounding would choose the stiffness."""
    joints = by_field(elements.springs, spring.FIELDS)
    steel = elements.bars.steel if isinstance(elements, BeamColumns) else np.zeros((0, YIELD_STRAIN + 1))
    was = joints.copy(), steel.copy()
    # Memories and rows follow the springs in their table. A joint that has those unloads if it is given a secant.
    count = len(elements.secants)
    is_spring = np.arange(joints[..., 0].size).reshape(joints.shape[:2]) < count
    remembers = joints[..., spring.MEMORY] != 0
    plain = is_spring & ~remembers & (joints[..., spring.RULE] == spring.HYSTERETIC)
    shift, elements.secants[remembers[is_spring]] = JOINT_ROOM * joints[plain, spring.SENSE], 0.0
    joints[plain, spring.PEAK_ROTATION] += shift
    joints[plain, spring.PEAK_MOMENT] += shift * joints[plain, spring.STIFFNESS]
    # A row that acts one way, and is only just closed, counts as closed.
    rows = ~is_spring & remembers & (joints[..., spring.FREEDOM] == spring.ROW) & (joints[..., spring.ONE_SIDED] != 0)
    joints[rows, spring.UNLOADED] -= JOINT_ROOM * size
    _open_idle_joints(elements)
    steel[:, YIELD_STRAIN] *= 1 + STEEL_ROOM
    elements.unloads[0] = True
    try:
        yield
    finally:
        elements.unloads[0] = False
        (joints[:], steel[:]), elements.secants[:] = was, np.nan


def _symmetric(matrix: sparse.csc_array) -> sparse.csc_array:
    return sparse.csc_array((matrix + matrix.T) / 2)


def _factors(structure: Structure, matrix: sparse.csc_array) -> Factors:
    trace = structure.trace[structure.free]
    matrix = _symmetric(matrix) + sparse.diags_array(trace, format="csc")
    try:
        factors = Factors(matrix, np.zeros(len(trace), np.int64), np.zeros(len(trace)))
    except RuntimeError:
        raise AnalysisError("The stiffness matrix is singular. Check the supports.") from None
    factors.trace = trace
    return factors


def _lanczos(top: sparse.csc_array, factors: Factors, count: int, known: Floats) -> tuple[Floats, Floats]:
    """Without the `known` modes, which are columns."""
    pushes = factors.matrix @ known

    def deflated(vector: Floats) -> Floats:
        product = top @ (vector - known @ (pushes.T @ vector))
        return product - pushes @ (known.T @ product)  # type: ignore[no-any-return]

    start, inverse = (
        np.random.default_rng(known.shape[1]).normal(size=len(known)),
        LinearOperator(top.shape, factors.solve),
    )
    operator = LinearOperator(top.shape, deflated)
    values, vectors = eigsh(operator, count, factors.matrix, Minv=inverse, which="LA", v0=start, tol=1e-10)
    return values, vectors


def _counted_lanczos(top: sparse.csc_array, factors: Factors, count: int) -> tuple[Floats, Floats]:
    """Lanczos can skip modes that share a value. The signs of some pivots tell how many there must be (Sturm)."""
    values, vectors = _lanczos(top, factors, count, np.zeros((top.shape[0], 0)))
    while True:
        bound = max((1 + 1e-6) * np.sort(values)[-count], 1e-9 * np.abs(values).max())
        if not bound or negative_pivots(factorise(factors.matrix - top / bound)) <= (values > bound).sum():
            return values, vectors
        more, others = _lanczos(top, factors, count, vectors)
        if not (more > bound).any():
            return values, vectors
        values, vectors = np.append(values, more[more > bound]), np.hstack([vectors, others[:, more > bound]])


def _largest(top: sparse.csc_array, factors: Factors, count: int) -> tuple[Floats, Floats]:
    """The largest mu of top x = mu K x, and the modes as rows."""
    try:
        if top.shape[0] <= max(DENSE_UP_TO, 3 * count):
            values, vectors = linalg.eigh(top.toarray(), factors.matrix.toarray())
        else:
            values, vectors = _counted_lanczos(top, factors, count)
    except (linalg.LinAlgError, RuntimeError):
        raise AnalysisError("The modes cannot be found. The structure is unstable, or nearly a mechanism.") from None
    order = np.argsort(-values)[:count]
    order = order[values[order] > 1e-12 * np.abs(values).max(initial=0.0)]
    return values[order], vectors[:, order].T


def _first_order(elements: BeamColumns, displacement: Floats, factor: float, axial: Floats) -> Floats:
    """The elements' stiffness without what their chords' turning adds. They bend as under the `axial` forces."""
    was = elements.order, elements.bars.prestress.copy()
    elements.order, elements.bars.prestress[:] = 1, axial[:, None] * np.eye(6)[0]
    response = elements.respond(displacement, factor)
    elements.order, elements.bars.prestress[:] = was
    assert response is not None
    return response.stiffness


def _stiffness(structure: Structure, balance: Balance) -> sparse.csc_array:
    """The tangent of small-rotation theory is not symmetric, and lacks what moments add, as in sideways buckling.

    So all that the stresses add is taken from unloaded elements of the full theory.
    """
    elements = structure.elements
    if not (elements.order and isinstance(elements, BeamColumns)):
        return structure.stiffness(balance)
    unloaded, rest = BeamColumns(structure.mesh, structure.program), np.zeros(structure.size)
    unloaded.present[:], unloaded.bars.prestress[:] = (
        elements.present,
        elements.layout.resultants + elements.bars.prestress,
    )
    stressed, axial = unloaded.respond(rest, 0.0), elements.layout.resultants[:, 0] * (elements.order == 2)
    assert stressed is not None
    own = _first_order(elements, structure.displacement, structure.factor, axial)
    levers = structure.lever_stiffness(structure.present_levers()) * (elements.order == 1)
    blocks = own + stressed.stiffness - _first_order(unloaded, rest, 0.0, axial), balance.support_stiffness + levers
    if structure.frame.slabs:
        prestress = structure.nodal.slabs.prestress
        was = prestress.copy()
        prestress += structure.nodal.slabs.acting
        balance, prestress[:] = structure.sound_balance(), was
    return structure.assembler.matrix([*blocks, *balance.blocks()[2:]])


def _load_stiffness(structure: Structure) -> sparse.csc_array:
    """Of the stage's loads on rigid offsets, with the shares of the members' own that those carry."""
    mesh, levers = structure.mesh, np.zeros((structure.mesh.node_count, 3, 3))
    shares = structure.elements.active_load * mesh.length[:, None] / 2
    np.add.at(levers, mesh.nodes, shares[:, None, :, None] * mesh.arms[:, :, None])
    blocks = structure.lever_stiffness(levers[structure.special_nodes] + structure.levers[:, 1, 3:].reshape(-1, 3, 3))
    return structure.assembler.matrix(
        [np.zeros((*structure.elements.dofs.shape, structure.elements.dofs.shape[1])), blocks]
    )


def _require_stable(structure: Structure, factors: Factors) -> None:
    weights = structure.translation_weight[structure.free]
    if not factors.is_stable(weights):
        where = structure.describe_mode(factors.softest_mode(weights))
        raise AnalysisError(f"The structure is unstable or a mechanism as it stands: {where}.")


def _participation(structure: Structure, mass: sparse.csc_array, vectors: Floats) -> Floats:
    """(modes, 3): each mode's effective mass along each axis, over all the mass that can move along it."""
    shakes = (structure.free[:, None] % 6 == np.arange(3)) * 1.0
    totals, own = ((each * (mass @ each)).sum(axis=0) for each in (shakes, vectors.T))
    return (vectors @ (mass @ shakes)) ** 2 / own[:, None] / np.where(totals > 0, totals, np.inf)  # type: ignore[no-any-return]


def _result(
    structure: Structure,
    name: str,
    values: Floats,
    vectors: Floats,
    loose: list[bool],
    count: int,
    parts: Floats | None = None,
) -> Modes:
    flat = np.zeros((len(values), structure.size))
    flat[:, structure.free] = vectors
    shapes = flat.reshape(len(values), structure.mesh.node_count, 6)
    moves, turns = (np.abs(shapes[..., part]).max(axis=(1, 2), initial=0.0) for part in (slice(3), slice(3, 6)))
    twists = moves < 1e-6 * structure.frame.size * turns
    # A bar that is only free to spin about its own axis is of no interest.
    kept = np.flatnonzero(~(twists & np.array(loose, bool)))[:count]
    for index in kept:
        part = shapes[index, :, 3:] if twists[index] else shapes[index, :, :3]
        shapes[index] /= part.flat[np.abs(part).argmax()]
    warnings = [f"Only {len(kept)} of the {count} modes that were asked for exist."] * (len(kept) < count)
    mesh, shapes = structure.mesh, shapes[kept]
    nodes, points = shapes[:, : len(structure.frame.points)], shapes[:, mesh.point_nodes, :3]
    in_slabs = shapes[:, structure.frame.slabs.nodes, :3] if structure.frame.slabs else None
    return Modes(
        name, values[kept], nodes, points, mesh.outline, warnings, None if parts is None else parts[kept], in_slabs
    )


def vibration_modes(structure: Structure, index: int) -> Modes:
    frame, balance = structure.frame, structure.sound_balance()
    lumped = turned_masses(
        nodal_masses(structure, frame.present(index), np.zeros_like(frame.offsets)),
        structure.by_node(structure.displacement)[:, 3:],
    )
    mass = structure.assembler.matrix([consistent_masses(structure), None, lumped, None, shell_masses(structure)])
    if not mass.data.any():
        raise ModelError(f"stages.{index}: a modal stage needs mass that can move. Give a density, or add [masses].")
    # A shift lets a structure with rigid-body modes be factorised.
    shift = 1e-3 * float((frame.typical_rigidity / frame.size**3).min() / mass.diagonal().sum())
    stiffness, count = _symmetric(_stiffness(structure, balance)), frame.model.stages[index].modes
    shift = max(shift, 1e-13 * float(stiffness.diagonal().sum() / mass.diagonal().sum()))
    factors = _factors(structure, stiffness + shift * mass)
    _require_stable(structure, factors)
    _, vectors = _largest(_symmetric(mass), factors, count + SPARE_MODES)
    strain = np.array([mode @ (stiffness @ mode) for mode in vectors])
    inertia = np.array([mode @ (mass @ mode) for mode in vectors])
    noise = 1e-14 * vectors**2 @ np.abs(stiffness.diagonal()) + vectors**2 @ factors.trace
    if (strain < -noise).any():
        raise AnalysisError(f"The structure is unstable as it stands: {structure.describe_mode(vectors[0])}.")
    loose = strain <= noise
    periods = np.where(loose, np.inf, 2 * np.pi * np.sqrt(inertia / np.where(loose, 1.0, strain)))
    return _result(
        structure, "periods", periods, vectors, loose.tolist(), count, _participation(structure, mass, vectors)
    )


def buckling_modes(structure: Structure, index: int) -> Modes:
    """The tangent is linearised in the stresses that the stage's loads cause, with the shape held as it is."""
    elements, balance = structure.elements, structure.sound_balance()
    assert isinstance(elements, BeamColumns)
    stiffness, saved = _stiffness(structure, balance), structure.save(history=False)
    factors, resultants = _factors(structure, stiffness), elements.layout.resultants.copy()
    _require_stable(structure, factors)
    if factors.is_loose(mode := factors.softest_mode(structure.translation_weight[structure.free])):
        raise mechanism_error(structure.describe_mode(mode))
    change = factors.solve(structure.load_rate(balance)[structure.free])
    small = (
        1e-8 * structure.frame.size / max(np.abs(change * structure.lengths[structure.free]).max(initial=0.0), 1e-200)
    )
    slabs = structure.nodal.slabs
    rates, slab_rates = np.zeros_like(resultants), np.zeros_like(slabs.acting)
    for step in (small, -small):
        structure.move(step * change, step)
        structure.sound_balance()
        rates += elements.layout.resultants / (2 * step)
        slab_rates += slabs.acting / (2 * step)
        structure.restore(saved)
    length, rigidity = structure.mesh.length, structure.frame.typical_rigidity[structure.mesh.member]
    sizes = np.maximum(np.abs(rates[:, 0]) * length**2, np.abs(rates[:, 1:]).max(axis=1) * length) / rigidity
    in_shells = np.abs(slab_rates[: slabs.moduli[:, 0].size].reshape(-1, shell.STRAINS)[:, :3])
    sizes = np.append(
        sizes, in_shells.max(axis=1) / slabs.moduli[:, shell.CURVATURE, shell.CURVATURE] * structure.frame.size**2
    )
    probe, softening = 1e-3 / max(sizes.max(), 1e-200), -_load_stiffness(structure)
    for step in (probe, -probe):
        elements.bars.prestress[:], slabs.prestress[:] = step * rates, step * slab_rates
        softening = softening - _stiffness(structure, structure.sound_balance()) / (2 * step)
        structure.restore(saved)
    elements.bars.prestress[:] = slabs.prestress[:] = 0.0
    count = structure.frame.model.stages[index].modes
    values, vectors = _largest(_symmetric(softening), factors, count + SPARE_MODES)
    # Beyond this the strain would pass 1, which means that the loads compress nothing.
    real = values > np.abs(rates[:, 0] / elements.bars.constants[:, 1]).max()
    if not real.any():
        raise AnalysisError("These loads cannot buckle the structure. Check their sign.")
    loose = [factors.is_loose(mode) for mode in vectors[real]]
    return _result(structure, "buckling_factors", 1 / values[real], vectors[real], loose, count)
