"""Deciding whether a GPU can be trusted with a run."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mdem_kernels
from mdem.errors import ModelError
from mdem.model.model import Model
from mdem.particle.backends import Choice
from mdem.particle.dynamics import DynamicStage, Progress, stage_setup
from mdem.particle.system import Discretisation, System
from mdem.particle.tables import state_bytes
from mdem.shared.frame import build_frame
from mdem.shared.loads import stage_loads
from mdem_kernels.cpu.engine import CpuEngine
from mdem_kernels.cuda.device import NoDeviceError, Simulator, open_device
from mdem_kernels.engine import Engine
from mdem_kernels.jit import cache_folder
from mdem_kernels.layout import State

AGREEMENT = 1e-8
MEMORY_MARGIN = 1.25  # for output buffers and work arrays


def _check_model(space: bool, plain: bool) -> Model:
    """A portal that is struck hard enough to yield, turn its joint and press on the floor within 60 steps."""
    third, up = [0.0] * space, "z" if space else "y"
    points = {"A": [0, *third, 0], "B": [0, *third, 1], "C": [1, *third, 1], "D": [1, *third, 0.1]}
    data = {
        "dimensions": 2 + space,
        "units": "kN-m",
        "materials": {"steel": {"E": 2e8, "nu": 0.3, "density": 7.85}},
        "sections": {"bar": {"shape": "box", "depth": 0.2, "width": 0.1, "t": 0.01}},
        "joints": {"joint": {"law": "kishi-chen", "Rki": 1e4, "Mu": 10, "n": 1.5}},
        "nodes": points,
        "members": {
            a + b: {"nodes": [a, b], "section": "bar", "material": "steel", "divisions": 2}
            for a, b in ("AB", "BC", "CD")
        },
        "supports": {"A": "fixed"},
        "loads": {"push": [{"node": "B", "fx": 900, "fy": 300}, {"member": "CD", f"w{up}": -900}]},
        "stages": [{"type": "dynamic", "loads": ["push"], "duration": 4e-4, "output_interval": 2e-4}],
    }
    rich = {
        "materials.steel.fy": 1e5,
        "members.BC.joints": ["joint", "rigid"],
        "impact.floor": 0.0,
        "impact.members": True,
    }
    return Model.from_dict(data).with_values({} if plain else rich)


def cuda_engine(device: Simulator, space: bool) -> Callable[[State], Engine]:
    from mdem_kernels.cuda.engine import CudaEngine

    return lambda state: CudaEngine(state, space, device)


def disagreement(device: Simulator, space: bool) -> float:
    """The largest relative difference between the device and the CPU, on two small models."""
    worst = 0.0
    for plain in (True, False):
        model, found = _check_model(space, plain), []
        for make_engine in (cuda_engine(device, space), lambda state: CpuEngine(state, space, 1)):
            system = System(Discretisation(build_frame(model)), make_engine)
            system.enter_stage(system.frame.present(0), *stage_loads(system.frame, 0, []))
            stage = DynamicStage(system, stage_setup(system.plan, 0), Progress())
            rows = [block.rows for block in stage.run() if block.rows and len(block.rows.time)][-1]
            found.append((rows.nodes[-1, :, 0], rows.ends[-1], rows.energy[-1]))  # type: ignore[index]
        for ours, theirs in zip(*found, strict=True):
            worst = max(worst, float(np.nan_to_num(np.abs(ours - theirs).max() / np.abs(theirs).max(), nan=np.inf)))
    return worst


def _doubt(device: Simulator, space: bool) -> str | None:
    """Why the device fails its first-use check, if it does. A pass is remembered for this device and this source."""
    folder = cache_folder(Path(mdem_kernels.__file__).parent / "cuda")
    details = {key: value for key, value in device.details().items() if "memory" not in key}
    mark = folder and folder / f"agrees-{hashlib.sha256(repr((details, space)).encode()).hexdigest()[:12]}"
    if mark and mark.exists():
        return None
    try:
        difference = disagreement(device, space)
    except Exception as error:  # whatever went wrong, the device cannot be used
        return f"{device.name} failed its check ({type(error).__name__}: {str(error)[:200]})"
    if difference > AGREEMENT:
        return f"{device.name} differs from the CPU by {difference:.1e} in its check"
    if mark:
        mark.touch()
    return None


def gpu_choice(plan: Discretisation, required: bool, cpu: Callable[[str, str | None], Choice]) -> Choice:
    space, needed = plan.frame.space, MEMORY_MARGIN * state_bytes(plan.mesh)
    try:
        device = open_device()
    except NoDeviceError as error:
        if required:
            raise ModelError(
                f'There is no usable GPU: {error}. Use the back end "cpu"; `mdem doctor` says more.'
            ) from None
        return cpu(f": there is no usable GPU ({error})", None)
    if device.simulated and not required:
        return cpu(": the GPU is only simulated", None)
    problem = f"the model needs {needed / 1e9:.2g} GB, and {device.name} has {device.free_bytes / 1e9:.2g} GB free"
    doubt = problem if needed > device.free_bytes else _doubt(device, space)
    if doubt and required:
        raise ModelError(f'The GPU cannot be used: {doubt}. Use the back end "cpu".')
    if doubt:
        return cpu(": the GPU cannot be used", f"The GPU is not used: {doubt}.")
    why = "" if required else f": {plan.mesh.contacts:,} contacts are enough to gain from it"
    return Choice("cuda", f"Running on {device.name}{why}.", cuda_engine(device, space))
