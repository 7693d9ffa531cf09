"""Space frames of any size, for timing."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from mdem.errors import ModelError
from mdem.model.model import Model
from mdem.particle.system import Discretisation
from mdem.running import BackendName, run
from mdem.shared.frame import build_frame

# Bays each way and storeys, by about how many contacts they make at 8 a member.
SIZES = {100: (1, 2), 1000: (2, 6), 10_000: (6, 10), 100_000: (13, 22), 1_000_000: (29, 47)}


def timing_frame(contacts: int, steps: int, changes: dict[str, Any] | None = None) -> Model:
    """A building that is pushed suddenly along one face, for about `steps` steps."""
    bays, storeys = SIZES[contacts]
    data = {
        "dimensions": 3,
        "units": "kN-m",
        "materials": {"steel": {"E": 2.1e8, "nu": 0.3, "density": 7.85}},
        "joints": {"endplate": {"law": "richard-abbott", "Rki": 12336.86, "Rkp": 112.97, "M0": 180, "n": 1.6}},
        "building": {
            "bays": [bays, bays],
            "bay_width": 6,
            "storeys": storeys,
            "storey_height": 3.5,
            "columns": "HEB300",
            "beams": "IPE400",
            "material": "steel",
            "divisions": 8,
            "floor_mass": 0.4,
        },
        "loads": {"push": [{"node": f"A{y + 1}-{z + 1}", "fx": 500} for y in range(bays + 1) for z in range(storeys)]},
        "stages": [{"type": "dynamic", "loads": ["push"], "duration": 1.0}],
        "set": changes or {},
    }
    model = Model.from_dict(data)
    duration = steps * Discretisation(build_frame(model)).time_step(0).longest
    return model.model_copy(update={"stages": (model.stages[0].model_copy(update={"duration": duration}),)})


def size_ladder(backends: Sequence[BackendName], sizes: Sequence[int] = tuple(SIZES)) -> Iterator[list[object]]:
    """For each size, the contacts and each back end's millions of contact-steps a second, set-up included."""
    for size in sizes:
        model, contacts, rates = (
            timing_frame(size, min(max(200_000_000 // size, 1000), 20_000)),
            size,
            list[object](),
        )
        for backend in backends:
            try:
                if size == sizes[0]:
                    run(timing_frame(size, 10), backend=backend)
                started = time.perf_counter()
                facts = run(model, backend=backend).stages[0]._facts
            except ModelError:
                rates.append("too large")
                continue
            contacts = facts["elements"]
            rates.append(round(facts["steps"] * contacts / (time.perf_counter() - started) / 1e6, 1))
        yield [contacts, *rates]
