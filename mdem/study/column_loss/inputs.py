"""The report's account of the loads and the members."""

from collections.abc import Iterator, Sequence

from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame
from mdem.mechanics.structure.loads import total_load
from mdem.mechanics.structure.pieces import in_pieces
from mdem.model.loading import Load
from mdem.model.model import Model, unchecked_copy
from mdem.model.units import Units
from mdem.study.column_loss.verdicts import load_text
from mdem.view import page


def _keys_text(keys: object) -> str:
    if isinstance(keys, dict):
        return ", ".join(f"{key} = {_keys_text(each)}" for key, each in keys.items())
    return f"{keys:g}" if isinstance(keys, float) else str(keys)


def _load_row(case: str, load: Load) -> tuple[str, str]:
    return case, _keys_text(load.model_dump(mode="json", exclude_unset=True))


def _totals(model: Model, cases: Sequence[str]) -> dict[str, float]:
    """Downwards."""
    frame = build_frame(unchecked_copy(model, stages=()))
    weighed = in_pieces(frame) if frame.has_sheets else frame
    return {case: -float(total_load(weighed, [case])[model.dimensions - 1]) for case in cases}


def _member_rows(frame: Frame) -> Iterator[tuple[object, ...]]:
    for at, (name, member) in enumerate(frame.source.members.items()):
        profile = frame.profiles[frame.profile_index[at]]
        joints = "; ".join(map(_keys_text, member.joints))
        sizes = float(frame.length[at]), profile.properties.A, profile.properties.Iz, profile.material.fy or "none"
        yield name, " to ".join(member.nodes), member.section, *sizes, joints


def input_parts(frame: Frame, combinations: Sequence[dict[str, float]]) -> Iterator[str]:
    model, units = frame.source, Units.named(frame.model.units)
    totals = _totals(model, list(dict.fromkeys(case for each in combinations for case in each)))
    combined = [(load_text(each), sum(totals[case] * factor for case, factor in each.items())) for each in combinations]
    yield "<h2>Loads and members</h2>"
    yield page.table("", ("Load", f"Total, downwards ({units.force})"), [*totals.items(), *combined], scrolls=False)
    loads = [_load_row(case, load) for case in totals for load in model.loads[case]]
    loads += [("", f"floor {name}: mass = {floor.mass:g}") for name, floor in model.floors.items() if floor.mass]
    yield page.folded("The loads, as the model gives them", page.table("", ("Case", "Load"), loads, scrolls=False))
    headings = "Member", "Nodes", "Section", "Length", "A", "Iz", "fy", "Joints"
    yield page.folded(f"The {len(model.members)} members", page.table("", headings, _member_rows(frame), scrolls=False))
