"""Which units a model needs, so that it waits for no code that it lacks."""

from mdem_kernels.compiling.units import Unit
from mdem_kernels.cpu import (
    contact_rows,
    fetching,
    impact_rows,
    joint_rows,
    listing,
    pair_rows,
    particle_rows,
    parting_rows,
    peak_rows,
    phases,
    shell_rows,
)
from mdem_kernels.cpu.node_rows import move_nodes
from mdem_kernels.cpu.recording import record_row, tally_slabs
from mdem_kernels.cpu.stepping import take_steps
from mdem_kernels.cpu.tiles import pass_tiles
from mdem_kernels.cpu.truss_rows import truss_row
from mdem_kernels.engine import Features
from mdem_kernels.laws.links import respond_link
from mdem_kernels.laws.springs import resist
from mdem_kernels.physics.fibre_sweeps import sweep_by_law
from mdem_kernels.physics.gauges import wear_sections

ALWAYS_NEEDED = take_steps, move_nodes, pass_tiles, phases.first_kick, phases.move_and_find_forces, record_row
BY_FEATURE: dict[str, tuple[Unit, ...]] = {
    "joints": (joint_rows.balance_joints, joint_rows.keep_joints, peak_rows.note_jointed_end_peaks),
    "inelastic_contacts": (contact_rows.general_row, fetching.fetch_for_motion, fetching.fetch_for_forces),
    "stiffness_damping": (contact_rows.damp_row,),
    "selective_mass": (particle_rows.scale_mass,),
    "spring_laws": (resist,),
    "steel_laws": (sweep_by_law,),
    "gauges": (wear_sections, phases.read_all_gauges),
    "ties": (phases.solve_ties,),
    "links": (phases.link_forces, phases.read_rigid_links, respond_link, resist),
    "parting": (
        parting_rows.part_nodes,
        parting_rows.part_tile,
        parting_rows.drift_parted_row,
        parting_rows.place_parted_row,
        parting_rows.spring_back_row,
        parting_rows.kick_parted_row,
        peak_rows.note_jointed_end_peaks,
    ),
    "cylinders": (pair_rows.overlap_cylinders,),
    "slabs": (
        shell_rows.shell_forces,
        shell_rows.measure_shells,
        shell_rows.respond_shells,
        shell_rows.exert_shells,
        shell_rows.seat_slabs,
        tally_slabs,
    ),
    "slab_pieces": (shell_rows.follow_pieces, shell_rows.press_pieces, pair_rows.overlap_plates),
    "mixed_loads": (phases.mix_loads, phases.move_particles, phases.member_forces),
    "trusses": (truss_row,),
    "impact": (
        phases.move_particles,
        phases.member_forces,
        impact_rows.follow_row,
        fetching.fetch_for_following,
        pair_rows.touch_pairs,
        pair_rows.touch_queue,
        pair_rows.overlap_boxes,
        impact_rows.collide_row,
        peak_rows.note_jointed_end_peaks,
        listing.find_cells,
        listing.arrange_capsules,
        listing.list_pairs,
        listing.index_sides,
    ),
}


def units_for(features: Features) -> list[Unit]:
    return [*ALWAYS_NEEDED, *(unit for name, units in BY_FEATURE.items() if getattr(features, name) for unit in units)]
