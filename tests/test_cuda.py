"""The CUDA back end with no device: simulated against the CPU, and compiled to cubins."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mdem
from conftest import gpu_problem
from mdem.particle import backends, gpu
from mdem_kernels.cuda.device import Simulator

ROOT = Path(__file__).parent.parent
SIMULATED = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}


@pytest.mark.parametrize(
    ("model", "dimensions", "terms"),
    [
        ("loads_and_damping", 2, {"damping", "joint"}),
        ("loads_and_damping", 3, {"damping", "joint"}),
        ("elastic_tiles", 3, {"external"}),
        ("collapse", 2, {"plastic", "fracture", "impact"}),
        ("collapse", 3, {"plastic", "fracture", "impact"}),
        ("statics", 2, set()),
        ("statics", 3, set()),
        ("batch", 3, set()),
    ],
)
def test_the_simulated_kernels_agree_with_the_cpu(model, dimensions, terms):
    command = [sys.executable, ROOT / "tests" / "simulated_gpu.py", model, str(dimensions)]
    found = json.loads(subprocess.check_output(command, env=SIMULATED))
    assert found["backend"] == "cuda"
    assert found["difference"] < 1e-9
    assert terms <= set(found["terms"])


def test_doctor_runs_the_agreement_check_on_the_simulator():
    output = subprocess.check_output([sys.executable, "-m", "mdem", "doctor"], env=SIMULATED, text=True)
    assert output.splitlines()[-1].startswith("Agreement")
    assert output.rstrip().endswith(": ok")


@pytest.mark.parametrize("kind", ["plane", "space"])
def test_every_kernel_compiles_and_the_elastic_ones_do_not_spill(kind):
    if not importlib.util.find_spec("numba_cuda"):
        assert not os.environ.get("CI"), "CI must install a CUDA extra"
        pytest.skip("needs the extra cuda12 or cuda13")
    report = json.loads(subprocess.check_output([sys.executable, ROOT / "scripts" / "cuda_report.py", kind, "--json"]))
    assert len(report) == 7
    for architecture in ("sm_80", "sm_90"):
        assert all(kernel[architecture]["cubin bytes"] > 1000 for kernel in report.values())
        assert [report[f"{kind} {name}"][architecture]["spilled bytes"] for name in ("move", "elastic_contacts")] == [
            0,
            0,
        ]


def short_model():
    return mdem.load("vogel-resonance", set={"stages.0.duration": 0.02})


def test_without_a_device_cuda_is_refused_and_auto_says_why(monkeypatch, tmp_path):
    if not gpu_problem():
        pytest.skip("there is a GPU")
    with pytest.raises(mdem.ModelError, match="no usable GPU"):
        mdem.run(short_model(), backend="cuda", out=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())
    assert "too few to gain from a GPU" in mdem.run(short_model()).notes[0]
    monkeypatch.setattr(backends, "CONTACTS_FOR_GPU", 1)
    assert "no usable GPU" in mdem.run(short_model()).notes[0]


@pytest.mark.parametrize(("free_bytes", "message"), [(1000, "the model needs"), (1 << 40, "differs from the CPU")])
def test_a_small_or_faulty_device_is_not_used(monkeypatch, free_bytes, message):
    device = type("Faulty", (Simulator,), {"name": "a faulty GPU", "simulated": False, "free_bytes": free_bytes})
    monkeypatch.setattr(gpu, "open_device", device)
    monkeypatch.setattr(gpu, "disagreement", lambda *_: 1e-3)
    monkeypatch.setattr(backends, "CONTACTS_FOR_GPU", 1)
    results = mdem.run(short_model())
    assert results.backend == "cpu"
    assert message in results.warnings[0]
    with pytest.raises(mdem.ModelError, match=message):
        mdem.run(short_model(), backend="cuda")
