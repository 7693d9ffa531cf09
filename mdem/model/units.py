"""The unit systems. Time is always in seconds, and mass in force * s^2 / length."""

from typing import Literal, NamedTuple

UnitName = Literal[
    "N-m", "kN-m", "N-mm", "lbf-in", "kip-in", "kip-ft",
    "N-cm", "kN-cm", "kN-mm", "lbf-ft", "kgf-m", "kgf-cm", "kgf-mm", "tf-m", "tf-cm", "tf-mm",
]  # fmt: skip
AccelerationUnit = Literal["g", "m/s2", "cm/s2", "in/s2"]

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
NEWTONS = {"N": 1.0, "kN": 1e3, "lbf": 4.4482216152605, "kip": 4448.2216152605, "kgf": 9.80665, "tf": 9806.65}
ACCELERATIONS = {"g": 9.80665, "m/s2": 1.0, "cm/s2": 0.01, "in/s2": 0.0254}
MASS_NAMES = {"N-m": "kg", "kN-m": "t", "N-mm": "t"}


class Units(NamedTuple):
    force: str
    length: str

    @classmethod
    def named(cls, name: str) -> "Units":
        return cls(*name.split("-"))

    @property
    def metres(self) -> float:
        return METRES[self.length]

    @property
    def newtons(self) -> float:
        return NEWTONS[self.force]

    @property
    def millimetre(self) -> float:
        return 1e-3 / self.metres

    @property
    def megapascal(self) -> float:
        return 1e6 * self.metres**2 / self.newtons

    @property
    def moment(self) -> str:
        return f"{self.force} {self.length}"

    @property
    def mass(self) -> str:
        return MASS_NAMES.get(f"{self.force}-{self.length}", f"{self.force} s2/{self.length}")

    def of_motion(self, freedom: str) -> str:
        return self.length if freedom.startswith("u") else "rad"

    def of_force(self, component: str) -> str:
        return self.force if component[0] in "fu" else self.moment
