"""The CUDA back end with no device: simulated against the CPU, and compiled to cubins."""

import importlib.util
import json
import os
import subprocess
import sys
import threading
import types
import uuid

import numpy as np
import pytest

import mdem
from helpers.engines import gpu_problem
from helpers.folders import ROOT, TESTS
from mdem.mechanics.structure.framing import build_frame
from mdem.particle.backends import estimates, gpu
from mdem.particle.backends.choosing import choose_backend
from mdem.particle.system import Discretisation
from mdem.study import sweep_runs, sweep_sharing, workers
from mdem_kernels.cuda import device as cuda_device
from mdem_kernels.cuda.device import Simulator

SIMULATED = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}


@pytest.mark.parametrize(
    ("model", "dimensions", "terms"),
    [
        pytest.param("loads_and_damping", 2, {"damping", "joint"}, marks=pytest.mark.long),
        ("loads_and_damping", 3, {"damping", "joint"}),
        pytest.param("elastic_tiles", 3, {"external"}, marks=pytest.mark.long),
        ("cramped_collapse", 2, {"plastic", "fracture", "impact"}),
        ("collapse", 3, {"plastic", "fracture", "impact"}),
        ("sleeping_boxes", 3, {"joint", "fracture", "impact", "damping"}),
        pytest.param("failing_parts", 2, {"joint", "plastic"}, marks=pytest.mark.long),
        pytest.param("drawn_joints", 2, {"joint", "plastic", "fracture"}, marks=pytest.mark.long),
        pytest.param("torn_slab", 3, {"fracture", "plastic", "impact", "damping"}, marks=pytest.mark.long),
        pytest.param("several_series", 2, {"external"}, marks=pytest.mark.long),
        ("scaled_strands", 3, {"plastic"}),
        ("tied_parts", 2, {"external"}),
        ("links_and_own_laws", 3, {"damping", "joint", "plastic"}),
        pytest.param("tied_parts", 3, {"external"}, marks=pytest.mark.long),
        pytest.param("statics", 2, set(), marks=pytest.mark.long),
        ("statics", 3, set()),
        pytest.param("batch", 3, set(), marks=pytest.mark.long),
    ],
)
def test_the_simulated_kernels_agree_with_the_cpu(model, dimensions, terms):
    command = [sys.executable, "-m", "engine.simulated_gpu", model, str(dimensions)]
    found = json.loads(subprocess.check_output(command, cwd=TESTS, env=SIMULATED))
    assert found["backend"] == "cuda"
    # A tie multiplies rounding by its stiffness: the CPU differs from itself as much when E changes by one bit.
    assert found["difference"] < (1e-6 if model in ("tied_parts", "links_and_own_laws") else 1e-9)
    assert terms <= set(found["terms"])


@pytest.mark.long
def test_doctor_runs_the_agreement_check_on_the_simulator():
    output = subprocess.check_output([sys.executable, "-m", "mdem", "doctor"], env=SIMULATED, text=True)
    assert output.splitlines()[-1].startswith("Agreement")
    assert output.rstrip().endswith(": ok")


def cuda_report(*arguments):
    if not importlib.util.find_spec("numba_cuda"):
        assert not os.environ.get("CI"), "CI must install a CUDA extra"
        pytest.skip("needs the extra cuda12 or cuda13")
    return json.loads(
        subprocess.check_output([sys.executable, ROOT / "scripts" / "cuda_report.py", *arguments, "--json"])
    )


@pytest.mark.long
def test_the_kernels_with_the_laws_of_failure_compile():
    names = "balance_and_follow", "sweep_and_touch", "close_and_press", "link_forces", "truss_forces"
    report = cuda_report("space", "--laws", *names)["space"]
    assert [report[name]["sm_80"]["cubin bytes"] > 1000 for name in names] == [True] * len(names)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["plane", "space"])
def test_every_kernel_compiles_and_those_with_many_threads_fit_128_registers(kind):
    report = cuda_report(kind)
    assert {"move", "close_and_press", "scale_mass", "solve_ties", "search", "record_row", "enqueue"} < set(
        report[kind]
    )
    for architecture in ("sm_80", "sm_90"):
        assert all(kernel[architecture]["cubin bytes"] > 1000 for kernel in report[kind].values())
        for name in ("move", "strain", "sweep_and_touch"):
            assert report[kind][name][architecture]["registers"] <= 128


def test_the_sums_scans_and_sorts_of_the_device_agree_with_numpy():
    subprocess.run([sys.executable, "-m", "engine.simulated_arrays"], cwd=TESTS, env=SIMULATED, check=True)


def short_model():
    return mdem.load("vogel-resonance", set={"stages.0.duration": 0.02})


@pytest.fixture
def free_gpu(monkeypatch):
    """One that costs no time, so that any run would gain from it."""
    for name in ("GPU_START", "GPU_COMPILING", "ELASTIC_LATENCY", "GENERAL_LATENCY"):
        monkeypatch.setattr(estimates, name, 0.0)


@pytest.fixture
def pretend_gpu(monkeypatch):
    def pretend(difference, count=1, **values):
        name = f"a pretend GPU, {uuid.uuid4()}"
        device = type("Pretend", (Simulator,), {"name": name, "simulated": False} | values)
        monkeypatch.setattr(gpu, "open_device", device)
        monkeypatch.setattr(gpu, "disagreement", lambda *_: difference)
        monkeypatch.setattr(gpu, "use_gpu", lambda _: None)
        monkeypatch.setattr(workers, "gpu_count", lambda: count)

    return pretend


def test_without_a_device_cuda_is_refused_and_auto_says_why(request, tmp_path):
    if not gpu_problem():
        pytest.skip("there is a GPU")
    with pytest.raises(mdem.ModelError, match="no usable GPU"):
        mdem.run(short_model(), backend="cuda", out=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())
    assert "too small to gain from a GPU" in mdem.run(short_model()).notes[0]
    request.getfixturevalue("free_gpu")
    assert "no usable GPU" in mdem.run(short_model()).notes[0]


@pytest.mark.parametrize(("free_bytes", "message"), [(1000, "the model needs"), (1 << 40, "differs from the CPU")])
def test_a_small_or_faulty_device_is_not_used(free_gpu, pretend_gpu, free_bytes, message):
    pretend_gpu(1e-3, free_bytes=free_bytes)
    results = mdem.run(short_model())
    assert results.backend == "cpu"
    assert message in results.warnings[0]
    with pytest.raises(mdem.ModelError, match=message):
        mdem.run(short_model(), backend="cuda")


@pytest.mark.parametrize(
    ("case", "ready", "backend"),
    [("column-loss", True, "cpu"), ("tower-collapse", True, "cuda"), ("tower-collapse", False, "cpu")],
)
def test_auto_weighs_the_whole_run_with_any_compiling(monkeypatch, pretend_gpu, case, ready, backend):
    pretend_gpu(0.0)
    monkeypatch.setattr(gpu, "is_ready", lambda *_: ready)
    plan = Discretisation(build_frame(mdem.load(case, set={"stages.1.duration": 2})))
    assert choose_backend("auto", None, plan).name == backend


def test_a_passed_check_does_not_outlive_an_upgrade(monkeypatch):
    folders = []
    for version in ("13.0", "13.1"):
        library = types.SimpleNamespace(name="nvidia-nvvm", version=version)
        monkeypatch.setattr(cuda_device.metadata, "distributions", lambda library=library: [library])
        folders.append(cuda_device._toolchain_digest.__wrapped__())
    assert folders[0] != folders[1]


def test_a_broken_install_is_named(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise ImportError('\\n====\\nlibnvrtc.so.13 cannot be opened')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    with pytest.raises(cuda_device.NoDeviceError, match=r"broken \(libnvrtc.so.13 cannot be opened\)"):
        cuda_device.Gpu()


def sweep_of(count, backend, workers=None):
    vary = {"series.harmonic.omega": np.linspace(2, 3, count)}
    return mdem.sweep(short_model(), vary, ["A6.ux"], backend=backend, workers=workers)


def test_a_sweep_on_a_faulty_device_is_refused(pretend_gpu):
    pretend_gpu(1e-3)
    with pytest.raises(mdem.ModelError, match="differs from the CPU"):
        sweep_of(3, "cuda")


def test_a_sweep_uses_every_gpu_and_the_cores_beside_them_only_if_that_pays(request, monkeypatch, pretend_gpu):
    own, seen, meeting = threading.local(), [], threading.Barrier(2, timeout=30)

    def run_task(task):
        seen.append((getattr(own, "gpu", None), len(task.runs)))
        if task.backend != "cpu":
            meeting.wait()
        return sweep_runs.run_task(task._replace(backend="cpu"))

    pretend_gpu(0.0, count=2)
    monkeypatch.setattr(workers, "use_gpu", lambda index: setattr(own, "gpu", index))
    monkeypatch.setattr(workers, "run_task", run_task)
    small = sweep_of(64, "auto", workers=4)
    assert seen == [(None, 16)] * 4
    seen.clear()
    request.getfixturevalue("free_gpu")
    assert sweep_of(64, "auto", workers=4)["A6.ux"] == pytest.approx(small["A6.ux"], rel=1e-9)
    assert {gpu for gpu, _ in seen} == {None, 0, 1}


def test_gpus_and_cores_finish_together():
    sample = sweep_sharing.Sample(estimates.Cost(on_core=30.0, host=0.0, latency=1.0), per_batch=1)
    # A run takes a GPU 3 s, and each of the six cores that are left 30 s.
    assert sweep_sharing.best_share(sample, 260, cores=8, gpus=2, ready=True) == pytest.approx(200, abs=2)
    assert sweep_sharing.best_share(sample, 8, cores=8, gpus=2, ready=False) == 0
