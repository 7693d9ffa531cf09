"""From a request for a picture to the function that draws it."""

from pathlib import Path
from typing import NamedTuple

from mdem.errors import ModelError
from mdem.results.quantities import pick_stage
from mdem.results.reader import Results
from mdem.results.summary import peak_displacements
from mdem.view.camera import Look
from mdem.view.curves import draw_curves, energy_curves, history_curves, joint_curves, pushover_curve
from mdem.view.diagrams import DIAGRAMS, draw_diagram
from mdem.view.shapes import draw_deformed, draw_modes
from mdem.view.structure import draw_model
from mdem.view.style import alerting

__all__ = ["Request", "draw", "draw_model"]

USUAL_KINDS = {"dynamic": "history", "static": "path", "modal": "modes", "buckling": "modes"}
# What each kind of picture takes, beyond a stage.
TAKES = {"history": "result", "path": "result", "joint": "result", "modes": "scale view only", "model": "view only"}
TAKES |= dict.fromkeys(("deformed", *DIAGRAMS), "time scale view only")


class Request(NamedTuple):
    runs: list[Results]
    kind: str | None
    result: list[str]
    stage: int | None
    time: float | None
    scale: float | None
    look: Look

    @property
    def resolved_kind(self) -> str:
        types = ("static", "dynamic") if self.result else tuple(USUAL_KINDS)
        return self.kind or USUAL_KINDS[pick_stage(self.runs[0], self.stage, *types).type]


def draw(request: Request, path: Path) -> None:
    several = len(request.runs) > 1
    shortfalls = (f"{each.path}: " * several + each._shortfall for each in request.runs if each._shortfall)
    with alerting(" ".join(shortfalls)):
        _draw(request, path)


def _draw(request: Request, path: Path) -> None:
    kind, results = request.resolved_kind, request.runs[0]
    look, scale = request.look, request.scale
    for option, value in ({"result": request.result, "time": request.time, "scale": scale} | look._asdict()).items():
        if value not in (None, [], ()) and option not in TAKES.get(kind, ""):
            raise ModelError(f"--{option} does not apply to the kind {kind}. Remove it.")
    if len(request.runs) > 1 and kind not in ("history", "path"):
        raise ModelError("Only histories and load paths can show several runs together.")
    if kind == "model":
        return draw_model(results.model, path, look)
    types = {"modes": ("modal", "buckling"), "energy": ("dynamic",)}.get(kind, ("static", "dynamic"))
    stage, title = pick_stage(results, request.stage, *types), results.model.title
    stage._need(f"{kind} picture", *types)
    if kind == "modes":
        return draw_modes(results, stage, path, scale, look)
    if kind == "deformed":
        return draw_deformed(stage, path, request.time, scale, look)
    if kind in DIAGRAMS:
        return draw_diagram(results, stage, kind, path, request.time, scale, look)
    if kind == "joint":
        panels = joint_curves(results, stage, request.result)
        return draw_curves(path, f"{title}\n{panels[0][0].name}" if len(panels[0]) == 1 else title, panels)
    if kind == "energy":
        return draw_curves(path, title, energy_curves(results, stage))
    if (
        kind == "path"
        and not request.result
        and len(request.runs) == 1
        and (pushover := pushover_curve(results, stage))
    ):
        return draw_curves(path, title, [pushover])
    names = request.result or [peak.name for peak in peak_displacements(results, stage)[:1]]
    if not names:
        raise ModelError("No node was recorded in this stage. Say what to draw with --result.")
    runs = [(each, pick_stage(each, request.stage, *types)) for each in request.runs]
    panels = history_curves(runs, names, "time" if kind == "history" else "load_factor", swap=kind == "path")
    return draw_curves(path, title if len(runs) == 1 else "", panels)
