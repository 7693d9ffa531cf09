"""Vibration and buckling modes about the present, stressed state."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from mdem.errors import AnalysisError, ModelError
from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.linear_algebra import Factors
from mdem.fe.masses import consistent_masses, nodal_masses, turned_masses
from mdem.fe.structure import Balance, Structure
from mdem.shared.frame import Floats
from mdem.shared.solver import Modes

DENSE_UP_TO = 400
# Lanczos can miss a twin of the last mode, and some modes are dropped, so ask for more than are wanted.
SPARE_MODES = 8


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


def _largest(top: sparse.csc_array, factors: Factors, count: int) -> tuple[Floats, Floats]:
    """The largest mu of top x = mu K x, and the modes as rows."""
    size = top.shape[0]
    try:
        if size <= max(DENSE_UP_TO, 3 * count):
            values, vectors = linalg.eigh(top.toarray(), factors.matrix.toarray())
        else:
            inverse, start = (
                LinearOperator(top.shape, factors.solve),
                np.random.default_rng(0).normal(size=size),
            )
            values, vectors = eigsh(top, count, factors.matrix, Minv=inverse, which="LA", v0=start, tol=1e-10)
    except (linalg.LinAlgError, ArpackError):
        raise AnalysisError("The modes cannot be found. The structure is unstable, or nearly a mechanism.") from None
    order = np.argsort(-values)[:count]
    order = order[values[order] > 1e-12 * np.abs(values).max(initial=0.0)]
    return values[order], vectors[:, order].T


def _stiffness(structure: Structure, balance: Balance) -> sparse.csc_array:
    return structure.assembler.matrix([balance.response.stiffness, balance.support_stiffness])


def _require_stable(structure: Structure, factors: Factors) -> None:
    weights = structure.translation_weight[structure.free]
    if not factors.is_stable(weights):
        where = structure.describe_mode(factors.softest_mode(weights))
        raise AnalysisError(f"The structure is unstable or a mechanism as it stands: {where}.")


def _result(structure: Structure, name: str, values: Floats, vectors: Floats, loose: list[bool], count: int) -> Modes:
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
    return Modes(name, values[kept], nodes, points, mesh.outline, warnings)


def vibration_modes(structure: Structure, index: int) -> Modes:
    frame, balance = structure.frame, structure.sound_balance()
    lumped = turned_masses(
        nodal_masses(structure, frame.present(index)), structure.by_node(structure.displacement)[:, 3:]
    )
    mass = structure.assembler.matrix([consistent_masses(structure), 0 * balance.support_stiffness, lumped])
    if not mass.data.any():
        raise ModelError(f"stages.{index}: a modal stage needs mass that can move. Give a density, or add [masses].")
    # A shift lets a structure with rigid-body modes be factorised.
    shift = 1e-3 * float((frame.rigidity[:, 1:].min(axis=1) / frame.size**3).min() / mass.diagonal().sum())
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
    return _result(structure, "periods", periods, vectors, loose.tolist(), count)


def buckling_modes(structure: Structure, index: int) -> Modes:
    """The tangent is linearised in the stresses that the stage's loads cause, with the shape held as it is."""
    elements, balance = structure.elements, structure.sound_balance()
    assert isinstance(elements, BeamColumns)
    stiffness, saved = _stiffness(structure, balance), structure.save(history=False)
    factors, stress = _factors(structure, stiffness), elements.layout.stress.copy()
    _require_stable(structure, factors)
    if factors.is_loose(mode := factors.softest_mode(structure.translation_weight[structure.free])):
        raise AnalysisError(f"The structure is a mechanism: {structure.describe_mode(mode)}. Check the supports.")
    change = factors.solve(structure.load_rate(balance)[structure.free])
    small = (
        1e-8 * structure.frame.size / max(np.abs(change * structure.lengths[structure.free]).max(initial=0.0), 1e-200)
    )
    rates = np.zeros_like(stress)
    for step in (small, -small):
        structure.move(step * change, step)
        structure.sound_balance()
        rates += elements.layout.stress / (2 * step)
        structure.restore(saved)
    length, rigidity = structure.mesh.length, elements.bars.constants[:, 3:5].min(axis=1)
    sizes = np.maximum(np.abs(rates[:, 0]) * length**2, np.abs(rates[:, 1:]).max(axis=1) * length) / rigidity
    probe, softening = 1e-3 / max(sizes.max(), 1e-200), 0 * stiffness
    for step in (probe, -probe):
        elements.bars.prestress[:] = step * rates
        softening = softening - _stiffness(structure, structure.sound_balance()) / (2 * step)
        structure.restore(saved)
    elements.bars.prestress[:] = 0.0
    count = structure.frame.model.stages[index].modes
    values, vectors = _largest(_symmetric(softening), factors, count + SPARE_MODES)
    # Beyond this the strain would pass 1, which means that the loads compress nothing.
    real = values > np.abs(rates[:, 0] / elements.bars.constants[:, 1]).max()
    if not real.any():
        raise AnalysisError("These loads cannot buckle the structure. Check their sign.")
    loose = [factors.is_loose(mode) for mode in vectors[real]]
    return _result(structure, "buckling_factors", 1 / values[real], vectors[real], loose, count)
