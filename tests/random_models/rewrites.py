"""Other ways to write a model. Each changes `data` in place, and returns a Rewrite, or None if it cannot."""

import fnmatch
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import mdem
from mdem.mechanics.structure.framing import build_frame
from mdem.mechanics.structure.series import series_function
from random_models import linking
from random_models.furnishing import UNSYMMETRIC

AXES = "xyz"


class Rewrite(NamedTuple):
    same_mesh: bool
    turn: np.ndarray = np.eye(3)  # of the new model against the old
    length: float = 1.0  # new units in an old one
    force: float = 1.0
    cut: int | None = None  # the stage that has become two


def length_of(data, name):
    return float(np.linalg.norm(np.subtract(*map(data["nodes"].get, data["members"][name]["nodes"]))))


def spelt_out(data, load):
    """A load for each member that its pattern fits."""
    return (
        [load | {"member": name} for name in fnmatch.filter(data["members"], load["member"])]
        if "member" in load
        else [load]
    )


def can_be_reversed(data, name):
    """That would mirror an unsymmetric section."""
    return data["sections"].get(data["members"][name]["section"], {}).get("shape") not in UNSYMMETRIC


def member_loads(data, name):
    return [(case, load) for case in data["loads"].values() for load in case if load.get("member") == name]


def depends_on_its_length(data, name):
    member = data["members"][name]
    joints = [data["joints"].get(end, {}) for end in member["joints"] if isinstance(end, str)]
    whole = {"panels", "floors"} & data.keys() or {"bow", "rbs", "kind", "shift"} & member.keys()
    return whole or any("from_section" in each for each in joints)


def without_fixities(data, name):
    """A fixity depends on the member's length."""
    frame = build_frame(mdem.Model.from_dict(data))
    for spring in frame.end_springs:
        if frame.member_names[spring.owner] == name and spring.joint and spring.joint.fixity:
            data["members"][name]["joints"][spring.side] = spring.stiffness


def cut_member(data, name, at, tail):
    """The part beyond `at` becomes the member `tail`."""
    without_fixities(data, name)
    member, length, node = data["members"][name], length_of(data, name), f"{tail} start"
    first, second = (np.array(data["nodes"][each]) for each in member["nodes"])
    data["nodes"][node], (near, far) = (first + (second - first) * at / length).tolist(), member.get("offsets", [0, 0])
    data["members"][tail] = member | {
        "nodes": [node, member["nodes"][1]],
        "joints": ["rigid", member["joints"][1]],
        "offsets": [0, far],
    }
    member |= {"nodes": [member["nodes"][0], node], "joints": [member["joints"][0], "rigid"], "offsets": [near, 0]}
    for case, load in member_loads(data, name):
        if "at" in load:
            load |= {"member": tail, "at": load["at"] - at} if load["at"] > at else {}
            continue
        start, stop = load.get("span", [0, length])
        case.remove(load)
        case += [load | {"span": [start, min(stop, at)]}] * (start < at)
        case += [load | {"member": tail, "span": [max(start - at, 0), stop - at]}] * (stop > at)
    for stage in data["stages"]:
        if name in stage.get("remove", ()):
            stage["remove"].append(tail)


def split(data, random, _):
    """The mass that is added to reach a step depends on the mesh, so such models are left."""
    name = str(random.choice(list(data["members"])))
    if "mass_scaling_dt" in data["options"] or depends_on_its_length(data, name):
        return None
    cut_member(data, name, random.uniform(0.35, 0.65) * length_of(data, name), "tail")
    return Rewrite(same_mesh=False)


def reverse_member(data, name):
    member, length = data["members"][name], length_of(data, name)
    member |= {key: member[key][::-1] for key in ("nodes", "joints", "offsets") if key in member}
    if "rbs" in member:
        member["rbs"]["ends"] = {"i": "j", "j": "i", "both": "both"}[member["rbs"]["ends"]]
    # Local y turns over in a plane, and local z in space.
    if "bow" in member:
        member["bow"][-1] *= -1
    if "shift" in member:
        member["shift"][-1] *= -1
    if "roll" in member and data["dimensions"] == 3:
        member["roll"] *= -1
    for end in (end for end in member["joints"] if isinstance(end, str) and data["dimensions"] == 2):
        for row in data["joints"].get(end, {}).get("rows", ()):
            row["y"] *= -1
    for _, load in member_loads(data, name):
        load |= {"at": max(length - load["at"], 0.0)} if "at" in load else {}
        load |= {"span": [max(length - each, 0.0) for each in load["span"][::-1]]} if "span" in load else {}


def reverse(data, random, _):
    for name in random.permutation([name for name in data["members"] if can_be_reversed(data, name)])[:2]:
        reverse_member(data, str(name))
    return Rewrite(same_mesh=True)


def rigid_member(data, random, _):
    ends = [
        (name, side)
        for name, member in data["members"].items()
        for side in range(2)
        if member.get("offsets", [0, 0])[side] and not depends_on_its_length(data, name)
        if side or can_be_reversed(data, name)
    ]
    if not ends:
        return None
    name, side = ends[random.integers(len(ends))]
    if not side:
        reverse_member(data, name)
    member = data["members"][name]
    cut_member(data, name, length_of(data, name) - member["offsets"][1], "arm")
    arm = data["members"]["arm"]
    member["joints"][1] = arm["joints"][1]
    arm |= {"joints": ["rigid", "rigid"], "offsets": [0, 0], "kind": "rigid"}
    arm.pop("divisions", None)
    return Rewrite(same_mesh=False)


def turn_keys(item, matrix, prefixes):
    for prefix in prefixes:
        vector = matrix @ [item.pop(prefix + axis, 0.0) for axis in AXES]
        item |= {prefix + axis: float(value) for axis, value in zip(AXES, vector, strict=True) if abs(value) > 1e-15}


def turn(data, random, _):
    """By any angle, or by right angles where a support, mass or control names a direction."""
    if {"impact", "panels", "floors", "ties"} & data.keys() or "mass_from_loads" in data["options"]:
        return None
    size = data["dimensions"]
    directed = [each for key in ("supports", "masses") for each in data[key].values() if isinstance(each, dict)]
    controls = [stage["control"] for stage in data["stages"] if "dof" in stage.get("control", ())]
    angles = random.integers(1, 4, 3) * np.pi / 2 if directed or controls else random.uniform(0, 2 * np.pi, 3)
    matrix = Rotation.from_euler("xyz", angles * [size == 3, size == 3, 1]).as_matrix().round(15)
    goes_to = dict(zip(AXES, np.abs(matrix).argmax(axis=0), strict=True))
    for item in directed:
        turned = {key[0] + AXES[goes_to[key[1]]]: item.pop(key) for key in list(item)}
        item |= turned
    for control in controls:
        axis = control["dof"][1]
        sign = matrix[goes_to[axis], AXES.index(axis)]
        control |= {"dof": "u" + AXES[goes_to[axis]], "to": [float(sign * each) for each in control["to"]]}
    data["nodes"] = {name: (matrix[:size, :size] @ point).tolist() for name, point in data["nodes"].items()}
    for link in (link for link in data.get("links", {}).values() if "y_axis" in link):
        link["y_axis"] = (matrix @ link["y_axis"]).tolist()
    for item in (*data["members"].values(), *(load for case in data["loads"].values() for load in case)):
        item |= {key: (matrix[:size, :size] @ item[key]).tolist() for key in ("y_axis", "gravity") if key in item}
        turn_keys(item, matrix, "fmwur")
    for stage in (stage for stage in data["stages"] if "ground" in stage):
        ((axis, name),) = stage["ground"].items()
        series, stage["ground"] = data["series"][name], {}
        for new, part in zip(AXES[:size], matrix[:, AXES.index(axis)], strict=False):
            data["series"][name + new], stage["ground"][new] = series | {"scale": series["scale"] * part}, name + new
    # The default step follows the motions that each component of the ground's excites.
    return Rewrite(same_mesh=not any("ground" in stage for stage in data["stages"]), turn=matrix)


def other_units(data, random, _):
    data["units"], length, force = [("N-mm", 1e3, 1e3), ("kip-in", 1 / 0.0254, 1 / 4.4482216152605)][random.integers(2)]

    def convert(item, **powers):
        """Each key's powers of force and of length."""
        for key in item.keys() & powers.keys():
            item[key] = (np.array(item[key]) * force ** powers[key][0] * length ** powers[key][1]).tolist()

    def restraint(value, freedom):
        if isinstance(value, dict):
            return {key: restraint(each, key) for key, each in value.items()}
        return value if isinstance(value, str) else value * force * length ** (1 if freedom[0] == "r" else -1)

    def each(keys, powers):
        return dict.fromkeys(keys.split(), powers)

    data["nodes"] = {name: [value * length for value in point] for name, point in data["nodes"].items()}
    data["supports"] = {name: restraint(value, "") for name, value in data["supports"].items()}
    data["masses"] = {name: restraint(value, "u") for name, value in data["masses"].items()}
    for material in data["materials"].values():
        convert(material, **each("E G fy", (1, -2)), density=(1, -4), gauge_length=(0, 1))
        convert(material.get("voce", {}), **each("Q D", (1, -2)))
        for backstress in material.get("backstresses", ()):
            backstress[0] *= force / length**2
    for section in data["sections"].values():
        convert(
            section,
            **each("depth width tw tf r t diameter", (0, 1)),
            **each("A Asy Asz", (0, 2)),
            **each("Iz Iy J", (0, 4)),
        )
    for name, joint in data["joints"].items():
        if name == "link":
            convert(joint.get("parameters", joint), **linking.UNITS, C=(1, -joint.get("alpha", 1)))
            continue
        if name.startswith("bolt"):
            convert(joint, **each("Rki Rkp", (1, -1)), My=(1, 0))
            continue
        for item in (joint, *joint.get("rows", ()), *(joint.get(key, {}) for key in ("negative", "bolts", "plate"))):
            convert(item, **each("Rki Rkp My Mc M0 Mu C Rkf D", (1, 1)), **each("fy fu strength", (1, -2)))
            convert(item, **each("y diameter spacing t clear_edge unbraced_length", (0, 1)))
        joint |= {"points": [[t, m * force * length] for t, m in joint["points"]]} if "points" in joint else {}
    for member in data["members"].values():
        convert(member, **each("offsets shift", (0, 1)), added_mass=(1, -2))
        convert(member.get("rbs", {}), **each("a b c", (0, 1)))
        member["joints"] = [restraint(end, "rz") for end in member["joints"]]
    for load in (load for case in data["loads"].values() for load in case):
        convert(load, **each("fx fy fz", (1, 0)), **each("mx my mz", (1, 1)), **each("wx wy wz", (1, -1)))
        convert(load, **each("ux uy uz at span gravity", (0, 1)), q=(1, -2))
    for link in data.get("links", {}).values():
        convert(link, gap=(0, 1))
        link |= {key: restraint(link[key], key) for key in ("ux", "rz") if key in link}
    for floor in data.get("floors", {}).values():
        convert(floor, **each("level width", (0, 1)), mass=(1, -3))
        convert(floor["diaphragm"] if isinstance(floor["diaphragm"], dict) else {}, t=(0, 1))
    for stage in data["stages"]:
        convert(stage.get("control", {}), to=(0, 1))
        if "unit" in data["series"].get(stage.get("series"), ()):  # a record comes in the model's acceleration
            data["series"][stage["series"]]["scale"] /= length
    convert(data.get("panels", {}).get("P", {}), doubler=(0, 1), fy=(1, -2))
    convert(data.get("impact", {}), floor=(0, 1))
    return Rewrite(same_mesh=True, length=length, force=force)


def later_part(data, name, start, duration, *, as_change):
    series = mdem.Model.from_dict(data).series[name]
    times = np.linspace(0, duration, 601)
    values = series_function(series, data["units"])(start + times)
    data["series"][f"{name} later"] = {
        "type": "table",
        "points": np.column_stack([times, values - as_change * values[0]]).tolist(),
    }
    return f"{name} later"


def cut_stage(data, random, base):
    index = int(
        random.choice([at for at, stage in enumerate(data["stages"]) if stage["type"] in ("static", "dynamic")])
    )
    first = data["stages"][index]
    second = dict(first)
    if "replace_loads" in first or "removal_time" in first or (first["type"] == "static" and "remove" in first):
        return None
    if first["type"] == "dynamic":
        first["duration"] = second["duration"] = first["duration"] / 2
        second.pop("remove", None)
        if "series" in first:
            second["series"] = later_part(data, first["series"], first["duration"], first["duration"], as_change=True)
        elif "loads" in first:
            del second["loads"]
        if "ground" in first:
            second["ground"] = {
                axis: later_part(data, name, first["duration"], first["duration"], as_change=False)
                for axis, name in first["ground"].items()
            }
    elif "to" in first.get("control", ()):
        first["control"] = first["control"] | {"to": [0.6 * first["control"]["to"][0]]}
    else:
        first["factor"], second["factor"] = 0.3 * first.get("factor", 1), 0.7 * first.get("factor", 1)
    data["stages"].insert(index + 1, second)
    return Rewrite(same_mesh=False, cut=index)


def other_rows(data, random, _):
    for stage in data["stages"]:
        if stage["type"] == "static":
            stage["steps"] = 1 if stage["steps"] > 1 else 13
        elif stage["type"] == "dynamic":
            stage["output_interval"] = stage["duration"] / 2
    return Rewrite(same_mesh=False)


REWRITES = split, reverse, rigid_member, turn, other_units, cut_stage, other_rows
