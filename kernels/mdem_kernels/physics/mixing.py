"""Loads that follow several series.

All other physics knows one factor, as load = held + factor * active. With the time as that factor, each load is
replaced in each step by its tangent: active = its rate, and held = its value - time * rate.
"""

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, control, drive, mix
from mdem_kernels.physics.places import drive_row


@physics
def _set_line(table: Table, held: int, active: int, intercept: float, rate: float) -> None:
    table[held] = intercept
    table[active] = rate


@physics
def mix_load(state: State, item: int, cursor: int) -> None:
    series = int(state.controls[control.GROUPS]) - 1
    at = item * (mix.WEIGHTS + series)
    value, behind, ahead = state.mixes[at + mix.CONSTANT], 0.0, 0.0
    for each in range(series):
        weight, now = state.mixes[at + mix.WEIGHTS + each], drive_row(state, cursor, 1 + each)
        value += weight * state.drive[now + drive.FACTOR]
        behind += weight * state.drive[now + drive.RATE_BEHIND]
        ahead += weight * state.drive[now + drive.RATE_AHEAD]
    kind, held, active = state.mixes[at + mix.TABLE], int(state.mixes[at + mix.HELD]), int(state.mixes[at + mix.ACTIVE])
    rate = 0.5 * (behind + ahead)
    intercept = value - rate * state.drive[drive_row(state, cursor, 0) + drive.FACTOR]
    if kind == mix.MOVEMENT:
        state.nodes[active] = ahead
    elif kind == mix.NODES:
        _set_line(state.nodes, held, active, intercept, rate)
    elif kind == mix.STRANDS:
        _set_line(state.strands, held, active, intercept, rate)
    else:
        _set_line(state.patches, held, active, intercept, rate)
