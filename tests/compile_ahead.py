"""Run as a script: compiles one solver's kernels, so that the test workers do not each compile them all."""

import sys

import mdem
from frames import bar, start


def main(solver):
    for dimensions in (2, 3):
        for impact in (False, True) if solver == "particle" else (False,):
            model = bar(start(dimensions, 7850), "m", ("A", *[0] * dimensions), ("B", *[1] * dimensions), divisions=2)
            model.support("A").load("p", node="B", fx=1).stage("static", loads=["p"], steps=1)
            model.stage("dynamic", loads=["p"], duration=1e-4)
            if impact:
                model.section("pipe", shape="pipe", diameter=0.1, t=0.01).impact(floor=-1, members=True)
            changes = {"members.m.section": "pipe"} if impact else {}
            mdem.run(model.build().with_values(changes), solver=solver, backend="cpu")
    model = bar(start(2, 7850), "m", ("A", 0, 0), ("B", 0, 1)).support("A").load("p", node="B", fx=1)
    model.node("C", 1, 1).member("n", ["B", "C"], section="IPE80", material="S355").floor("top", level=1)
    model.stage("static", loads=["p"], steps=1).stage("dynamic", loads=["p"], duration=1e-4)
    mdem.run(model.build(), solver=solver, backend="cpu")


if __name__ == "__main__":
    main(sys.argv[1])
