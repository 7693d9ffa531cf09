"""Cutting a section into fibres. No fibre crosses an axis of symmetry, so the plastic moduli are exact."""

import numpy as np

from mdem.mechanics.laws import slenderness
from mdem.mechanics.laws.own_laws import law_of, parameter_values
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.profiles import Profile
from mdem.model.parts import UNSYMMETRIC, Section
from mdem.model.sections import FILLET_AREA, FILLET_CENTROID, plates, section_properties
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.laws.local_buckling import buckling_law
from mdem_kernels.laws.sets import BUNDLED, LawSet
from mdem_kernels.layout import fibre, steel


def _plate(y: tuple[float, float], z: tuple[float, float], rows: int, columns: int) -> Floats:
    """Fibres as (y, z, area, residual stress), with the last at zero."""
    down, across = np.meshgrid((np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns)
    area = np.full(down.size, (y[1] - y[0]) * (z[1] - z[0]) / down.size)
    return np.column_stack([y[0] + down.ravel() * (y[1] - y[0]), z[0] + across.ravel() * (z[1] - z[0]), area, 0 * area])


def _rounded_quarter(top: float, side: float, t: float, r: float, space: bool) -> Floats:
    corner, inner = max(r, t), max(r - t, 0.0)
    flange = _plate((top - t, top), (0, side - corner), 2, 5 if space else 1)
    web = _plate((0, top - corner), (side - t, side), 6 if space else 10, 1)
    # The corner's square, less its hollow and the fillet outside it: areas, and distances from the outer faces.
    areas = np.array([corner**2, -(inner**2), FILLET_AREA * inner**2, -FILLET_AREA * r**2])
    depths = np.array([corner / 2, t + inner / 2, t + FILLET_CENTROID * inner, FILLET_CENTROID * r])
    depth, spread = areas @ depths / areas.sum(), 0.25 * corner
    pair = [[top - depth + each, side - depth - each, areas.sum() / 2, 0.0] for each in (-spread, spread)]
    return np.vstack([flange, web, pair])


def _through_the_wall(fibres: Floats) -> Floats:
    """Forming leaves tension on one face of a tube's wall, and compression on the other.

    Neighbouring fibres of equal area stand for the two.
    """
    fibres[:, 3] = np.resize([1.0, -1.0, -1.0, 1.0], len(fibres))
    return fibres


def _open_fibres(section: Section) -> Floats:
    """Of an unsymmetric shape. Its long plates share about 22 strips, in four layers."""
    parts, fibres = plates(section), []
    total = sum(max(np.ptp(each, axis=1)) for each in parts)
    for y, z in parts:
        down, across = y[1] - y[0], z[1] - z[0]
        strips = 2 * max(round(11 * max(down, across) / total), 1) if abs(down / across - 1) > 1e-6 else 0
        fibres.append(_plate(y, z, *((1, 1) if not strips else (strips, 4) if down > across else (4, strips))))
    return np.vstack(fibres)


def _in_own_axes(profile: Profile, points: Floats) -> Floats:
    """From y and z in the section's axes."""
    cosine, sine = np.round([np.cos(profile.turn), np.sin(profile.turn)], 15)
    return points @ np.array([[cosine, -sine], [sine, cosine]])  # type: ignore[no-any-return]


def _quarter(profile: Profile, space: bool) -> Floats:
    section = profile.section
    top, side = ((each or section.diameter or 0.0) / 2 for each in (section.depth, section.width))
    if section.shape == "rectangle":
        return _plate((0, top), (0, side), *((6, 5) if space else (20, 1)))
    if section.shape == "box" and section.r:
        return _rounded_quarter(top, side, section.t or 0.0, section.r, space)
    if section.shape == "box":
        t = section.t or 0.0
        flange = _plate((top - t, top), (0, side), 2, 5 if space else 1)
        return np.vstack([flange, _plate((0, top - t), (side - t, side), 6 if space else 10, 1)])
    if section.shape == "pipe":
        radii, count = (
            np.linspace(top - (section.t or 0.0), top, 2 if (section.t or 0.0) < 0.25 * top else 4),
            8,
        )
        width = np.pi / 2 / count
        angle = (np.arange(count) + 0.5) * width
        centroid = 2 / 3 * np.diff(radii**3) / np.diff(radii**2) * np.sinc(width / 2 / np.pi)
        area = np.repeat(np.diff(radii**2) * width / 2, count)
        return np.column_stack([*(np.outer(centroid, f(angle)).ravel() for f in (np.cos, np.sin)), area, 0 * area])
    tw, web, r = section.tw or 0.0, top - (section.tf or 0.0), section.r or 0.0
    strips = 6 if space or profile.material.residual_stress else 1
    flange, stem = (
        _plate((web, top), (0, side), 1 if strips > 1 else 3, strips),
        _plate((0, web), (0, tw / 2), 8, 1),
    )
    # Compression at the flange tips and mid-web, and equal tension where they meet.
    flange[:, 3], stem[:, 3] = 1 - 2 * flange[:, 1] / side, 2 * stem[:, 0] / web - 1
    fillet = [[web - FILLET_CENTROID * r, tw / 2 + FILLET_CENTROID * r, FILLET_AREA * r**2, 0.0]]
    return np.vstack([flange, stem, fillet] if r else [flange, stem])


def _area_ratio(profile: Profile) -> float:
    """The section's area over that of its shape."""
    section = profile.section
    if not (section.shape and section.A and profile.material.fy):
        return 1.0
    return section.A / section_properties(section.model_copy(update={"A": None})).A


def section_fibres(profile: Profile, space: bool) -> Floats:
    """(fibres, 4): y, z, area, and residual stress as a part of fy.

    A given area scales the fibres' areas, and their levers inversely, so that the plastic moduli stay the shape's.
    """
    ratio, whole = _area_ratio(profile), space or bool(profile.turn)
    if profile.section.shape in UNSYMMETRIC:
        fibres = _open_fibres(profile.section)
    else:
        quarter = _quarter(profile, whole)
        quarter = _through_the_wall(quarter) if profile.section.shape in ("box", "pipe") else quarter
        half = np.vstack([quarter, quarter * [1, -1, 1, 1]]) if whole else quarter * [1, 0, 2, 1]
        fibres = np.vstack([half, half * [-1, 1, 1, 1]])
    fibres[:, :2] = _in_own_axes(profile, fibres[:, :2])
    return fibres * [1 / ratio, space * profile.widening / ratio, ratio, profile.material.residual_stress]


def _extremes(profile: Profile) -> list[float]:
    if profile.section.shape not in UNSYMMETRIC:
        return [profile.properties.width / 2, profile.properties.depth / 2]
    corners = np.array([(y, z) for each in plates(profile.section) for y in each.y for z in each.z])
    return np.abs(_in_own_axes(profile, corners)).max(axis=0)[::-1].tolist()  # type: ignore[no-any-return]


def extreme_distances(frame: Frame) -> Floats:
    """(members, 2): from the axis to the extreme fibre, for bending about y and z. Zero where not known."""
    return frame.by_member([_extremes(each) for each in frame.profiles]) * [frame.space, 1]  # type: ignore[no-any-return]


def fibre_reach(frame: Frame) -> Floats:
    """The same for the fibres, whose levers a given area or a floor changes."""
    levers = [np.array([each.widening, 1.0]) / _area_ratio(each) for each in frame.profiles]
    return extreme_distances(frame) * frame.by_member(levers)  # type: ignore[no-any-return]


def first_yield_strain(frame: Frame) -> Floats:
    """The strain at which a fibre of each member could first yield or buckle, given its residual stress."""
    parts = [
        max(min(slenderness.first_cap(section, material), 1.0) - material.residual_stress, 1e-3)
        for section, _, material, *_ in frame.profiles
    ]
    return frame.yield_strain * frame.by_member(parts)  # type: ignore[no-any-return]


def steel_law(profile: Profile, modulus: float, laws: LawSet = BUNDLED) -> Floats:
    """As `layout.steel` says. All zeros for bilinear steel."""
    material = profile.material
    law, voce, fatigue = np.zeros(fibre.MOST), material.voce, material.fatigue
    if not material.has_law:
        return law
    terms = [(voce.Q, voce.b, 0.0), (-voce.D, voce.a, 0.0)] if voce else []
    terms += [(slope / rate, rate, 1.0) for slope, rate in material.backstresses if rate]
    values = np.array([(size / modulus, rate, kind) for size, rate, kind in terms if size]).ravel()
    law[steel.TERMS], law[steel.FIRST_TERM : steel.FIRST_TERM + len(values)] = len(values) / steel.TERM_SIZE, values
    if own := law_of(material):
        values = np.array(list(parameter_values(material, modulus).values()))
        law[steel.FIRST_TERM : steel.FIRST_TERM + len(values)] = values
        law[steel.LAW_NUMBER] = laws.steel_number(own)
        law[steel.TERMS] = steel.OWN_HISTORY - steel.TERM_VALUES + len(own.history)
    law[steel.HISTORY_FIELDS] = steel.TERM_VALUES + law[steel.TERMS] + steel.COUNT_FIELDS * bool(fatigue)
    law[steel.LINEAR] = material.hardening / (1 - material.hardening)
    law[steel.LINEAR] += sum(slope for slope, rate in material.backstresses if not rate) / modulus
    law[[steel.YIELD_STRAIN, steel.MODULUS]] = (material.fy or 0.0) / modulus, modulus
    law[steel.TEARING_STRAIN] = material.tensile_fracture_strain or np.inf
    law[[steel.FATIGUE_STRAIN, steel.FATIGUE_POWER]] = (fatigue.strain, -1 / fatigue.exponent) if fatigue else 0.0
    if slenderness.can_buckle(profile.section, material):
        law[steel.LAW_NUMBER] = laws.steel_number(buckling_law)
        law[steel.HISTORY_FIELDS] += steel.BUCKLE_FIELDS
        law[steel.FIRST_CAP] = slenderness.first_cap(profile.section, material) * law[steel.YIELD_STRAIN]
        law[steel.WEB_LOSS] = slenderness.web_loss(profile.section, material)
        law[[steel.CAP_POWER, steel.HALVING_STRAIN]] = slenderness.CAP_POWER, slenderness.HALVING_STRAIN
    return law


def history_sizes(frame: Frame) -> Ints:
    """How many values of history a section of each member has."""
    fields = [max(steel_law(each, 1.0, frame.laws)[steel.HISTORY_FIELDS], 1) for each in frame.profiles]
    return frame.by_member(fibre_table(frame)[1][:, 6] * fields).astype(np.int64)  # type: ignore[no-any-return]


def _is_mirrored(runs: Floats) -> bool:
    quarters = runs.reshape(4, 4, -1)
    signs = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1] * 4, [1] * 4])
    return bool((quarters == quarters[:, :1] * signs[..., None]).all())


def fibre_table(frame: Frame) -> tuple[Floats, Floats]:
    """The fibres of every yielding profile, laid out as `layout.fibre` says, and seven values a profile.

    Those are the compliances 1/EA, 1/EIy and 1/EIz, the yield strain, the plastic modulus over E,
    where the fibres start, and the number of fibres. All are zero for an elastic profile.
    """
    blocks: list[Floats] = []
    constants = np.zeros((len(frame.profiles), 7))
    for index, profile in enumerate(frame.profiles):
        material = profile.material
        if material.fy is None:
            continue
        modulus = material.E * frame.model.options.modulus_factor
        fibres = section_fibres(profile, frame.space)
        # Copies without area round the count up, so that a pass over them has no scalar remainder.
        y, z, area, residual = np.vstack([fibres, fibres[: -len(fibres) % 4] * [1, 1, 0, 1]]).T
        sums = np.array([area.sum(), area @ z**2 or np.inf, area @ y**2])
        hardening = 0.0 if material.has_law else material.hardening / (1 - material.hardening)
        constants[index] = [
            *1 / (modulus * sums),
            material.fy / modulus,
            hardening,
            len(blocks) * fibre.BLOCK,
            len(y),
        ]
        runs = np.vstack([y, z, residual * material.fy / modulus, modulus * area])
        blocks.append(
            np.append(np.pad(runs, ((0, 0), (0, fibre.MOST - len(y)))), steel_law(profile, modulus, frame.laws))
        )
        blocks[-1][fibre.MIRRORED] = frame.space and not material.has_law and _is_mirrored(runs)
    return np.concatenate(blocks or [np.zeros(1)]), constants
