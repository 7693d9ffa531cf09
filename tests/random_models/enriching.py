"""Giving a drawn frame the steel, joints and member ends that can degrade. Their limits lie beyond its loads."""

MEGAPASCAL = 1e3


def enrich_steel(drawing, material):
    if material.pop("hardening") and drawing.chance(0.3):
        material["grade"] = drawing.pick("S235", "S355", "A992", "A500")
    else:
        voce = {"Q": 100 * MEGAPASCAL, "b": 12.0} | drawing.pick({}, {"D": 40 * MEGAPASCAL, "a": 100.0})
        material |= {"voce": voce, "backstresses": [[15e3 * MEGAPASCAL, 150.0], [3e3 * MEGAPASCAL, 5.0]]}
    material |= drawing.some(fatigue=(0.4, {"strain": 0.9, "exponent": -0.45}))
    material |= drawing.pick({}, {"tensile_fracture_strain": 0.6, "gauge_length": drawing.between(0.1, 0.5)})


def hinge(drawing, member):
    moment, decay = drawing.between(40, 90), drawing.some(exponent=(0.5, 1.2), decay=(0.5, 0.7), residual=(0.5, 0.3))
    keys = {"law": "imk", "Rki": 10 ** drawing.between(4, 4.7), "My": moment, "Mc": 4 * moment, "theta_p": 0.25}
    keys |= {"theta_pc": 0.2, "theta_u": 0.6, "Lambda": drawing.pick(3.0, [3.0, 2.0, 4.0])} | decay
    if member["section"] in ("HEB160", "W6X25") and drawing.chance(0.5):
        return {"law": "imk", "from_section": "column", "fy": 700e3, "unbraced_length": 2.0, "axial_ratio": 0.1}
    return keys | drawing.some(negative=(0.4 * (drawing.dimensions == 2), {"My": 0.8 * moment}))


def rows(drawing):
    joints, name = drawing.data["joints"], f"bolt{len(drawing.data['joints'])}"
    joints[name] = {"law": "bilinear", "Rki": 10 ** drawing.between(5.3, 5.8), "My": 250.0, "Rkp": 4e4}
    heights = [drawing.between(0.1, 0.2), -drawing.between(0.1, 0.2)]
    keys = {"law": "rows", "rows": [{"y": y, "law": name} for y in heights]}
    keys["rows"] += [{"y": 0.05, "law": name, "acts": drawing.pick("tension", "compression")}] * drawing.chance(0.3)
    if drawing.chance(0.3):
        keys["bolts"] = {"count": 4, "diameter": 0.024, "spacing": 0.08, "strength": 5e5}
        keys["plate"] = {"t": 0.012, "fy": 3e5, "fu": 4.5e5, "clear_edge": 0.04}
    return keys


def enrich_end(drawing, member, side):
    masing = {"law": "kishi-chen", "Rki": 10 ** drawing.between(4, 4.7), "Mu": 200.0, "n": 1.5, "cyclic": "masing"}
    joint = drawing.pick(lambda: hinge(drawing, member), lambda: rows(drawing), lambda: masing)()
    drawing.data["joints"][name := f"rich{len(drawing.data['joints'])}"] = joint
    member["joints"][side] = name


def enrich(drawing):
    data = drawing.data
    shapes = {name: data["sections"].get(name, {"shape": "i"}).get("shape") for name in data["members"]}
    for name, member in data["members"].items():
        if "fy" in data["materials"][name] and drawing.chance(0.7):
            enrich_steel(drawing, data["materials"][name])
        for side in (side for side in range(2) if drawing.chance(0.3)):
            enrich_end(drawing, member, side)
        if drawing.chance(0.2):
            member["bow"] = drawing.random.uniform(-0.003, 0.003, drawing.dimensions - 1).tolist()
        if shapes[name] == "i" and drawing.chance(0.3):
            member["rbs"] = {"a": 0.1, "b": 0.15, "c": 0.03, "ends": drawing.pick("both", "i", "j")}
            data["materials"][name]["density"] = 0.0  # so that its weight is plain to sum
    if "B" in data["nodes"] and drawing.dimensions == 2 and shapes.get("PQ") == shapes["AP"] == "i":
        data["panels"] = {"P": {"doubler": 0.005, "fy": 3e5, "hardening": 0.1}}
