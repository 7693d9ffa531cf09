"""The stress of steel in a first pull."""

import numpy as np

from mdem.model.materials import Material
from mdem_kernels.arrays import Floats


def flow_stresses(material: Material, plastic_strains: Floats) -> Floats:
    voce, stresses = material.voce, np.full(len(plastic_strains), material.fy)
    terms = [(voce.Q, voce.b), (-voce.D, voce.a)] if voce else []
    for size, rate in terms + [(slope / rate, rate) for slope, rate in material.backstresses if rate]:
        stresses = stresses - size * np.expm1(-rate * plastic_strains)
    linear = sum(slope for slope, rate in material.backstresses if not rate)
    linear += material.E * material.hardening / (1 - material.hardening)
    return np.asarray(stresses + linear * plastic_strains)
