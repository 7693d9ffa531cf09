"""Each study goes on after a kill, and gives the same table on a Dask cluster."""

import os
import pickle
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import mdem
from helpers.folders import ROOT
from helpers.studies import oscillator

KILLED = """
import os, pickle, sys, mdem
name, arguments, keys = pickle.load(sys.stdin.buffer)
getattr(mdem, name)(*arguments, **keys, workers=1, progress=lambda done, total: os._exit(9))
"""


def frame(dimensions):
    sizes = {"bays": 2, "bay_width": 6} if dimensions == 2 else {"bays": [1, 1], "bay_width": [6, 6]}
    building = sizes | {"storeys": 1, "storey_height": 4, "columns": "HEB200", "beams": "IPE400", "beam_mass": 2}
    loads = {"dead": [{"gravity": [0, 0, -9.81][-dimensions:]}]}
    data = {"dimensions": dimensions, "units": "kN-m", "building": building | {"material": "S355"}, "loads": loads}
    return mdem.Model.from_dict(data | {"stages": [{"type": "static", "loads": ["dead"]}]})


def pair_of_records(folder):
    folder.mkdir(exist_ok=True)
    for name, size in (("quake-000.txt", 0.1), ("quake-090.txt", 0.4)):
        np.savetxt(folder / name, size * np.sin(np.linspace(0, 2 * np.pi, 51)))
    return folder


def study(name, folder):
    if name == "threshold":
        return (oscillator().to_dict(), "loads.p.0.fx", (1e3, 1e4)), {"until": {"B.ux": 0.01}, "tolerance": 0.05}
    if name == "resonance":
        return (oscillator(0.2).to_dict(), [10.0, 11.0]), {"vary": {"loads.p.0.fx": [100, 200]}}
    if name == "alternate_path":
        return (frame(2).to_dict(),), {}
    keys = {"pairs": True, "dt": 0.02, "unit": "g", "runs": 1, "drift_limit": 0.02}
    return (frame(3).to_dict(), pair_of_records(folder / "records")), keys


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address


def content(path):
    """Without the random names of charts."""
    return re.sub(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", "", path.read_text("utf-8"))


@pytest.mark.long
@pytest.mark.parametrize("name", ["threshold", "resonance", "alternate_path", "ida"])
def test_a_killed_study_and_one_on_dask_give_the_same_table(name, tmp_path, scheduler):
    (data, *arguments), keys = study(name, tmp_path)
    (tmp_path / "model.json").write_text(mdem.Model.from_dict(data).model_dump_json(exclude_unset=True))
    arguments, ending = [tmp_path / "model.json", *arguments], ".html" if name == "alternate_path" else ".csv"
    whole, killed, remote = (tmp_path / f"{each}{ending}" for each in ("whole", "killed", "remote"))
    order = pickle.dumps((name, arguments, keys | {"out": killed}))
    assert subprocess.run([sys.executable, "-c", KILLED], input=order, env=os.environ, check=False).returncode == 9
    assert len(killed.with_name(f"{killed.name}.unfinished").read_text().splitlines()) > 1
    # A law that the model does not use makes it no other study.
    runpy.run_path(str(ROOT / "examples" / "self_centring.py"))
    for out, where in ((whole, {}), (killed, {}), (remote, {"scheduler": scheduler})):
        getattr(mdem, name)(*arguments, **keys, **where, out=out)
    assert content(killed) == content(whole)
    assert content(remote) == content(whole)


def test_a_pair_is_scaled_by_its_geometric_mean_and_leaves_a_residual_drift(tmp_path):
    (data, records), keys = study("ida", tmp_path)
    found = mdem.ida(mdem.Model.from_dict(data), records, **keys, solver="fe")
    spectra = [mdem.spectrum(each, [found.period], dt=0.02, unit="g") for each in sorted(records.iterdir())]
    first, second = (list(each.values())[-1][0] for each in spectra)
    run = found.runs[0]
    assert run.record == "quake-000.txt + quake-090.txt"
    assert run.intensity / run.scale == pytest.approx((first * second) ** 0.5)
    assert 0 <= found.residual_drifts[0] <= run.drift
    assert np.isnan(found.residual_drifts[-1])
