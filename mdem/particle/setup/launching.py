"""Giving the particles the velocities that a stage starts with."""

import numpy as np

from mdem.mechanics.structure.velocities import launch_of
from mdem.particle.setup.mesh import Mesh
from mdem_kernels.engine import Engine, Window
from mdem_kernels.layout import LANES, node, particle

VELOCITY = range(particle.VELOCITY, particle.VELOCITY + 3)


def launch_particles(engine: Engine, mesh: Mesh, index: int) -> None:
    frame, launch = mesh.frame, launch_of(mesh.frame, index)
    contacts = np.flatnonzero(launch.members[mesh.contact_member])
    members = mesh.contact_member[contacts]
    for side in range(2):
        along = (contacts - mesh.first_contact[members] + side) * mesh.contact_length[members]
        velocity = launch.along(frame, members, along + frame.offsets[members, 0])
        slots = mesh.contact_slot[contacts] + side * (LANES + mesh.twin_shift)
        Window(engine, "particles", particle.FIELDS, slots, VELOCITY).write(velocity)
        joined = mesh.contact_particles[contacts, side]
        is_node = joined < mesh.nodes
        Window(engine, "nodes", node.FIELDS, joined[is_node], VELOCITY).write(velocity[is_node])
    Window(engine, "nodes", node.FIELDS, np.flatnonzero(launch.nodes), VELOCITY).write(launch.velocity[launch.nodes])
