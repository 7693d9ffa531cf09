"""Choosing the intensities for one record: up by doubling, in on the collapse by halving, and then filling the gaps."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

BRACKET = 1.04  # the middle is then within 2% of the collapse
MOST_DOUBLINGS, MOST_RUNS = 10, 100


@dataclass
class Hunt:
    start: float
    least_runs: int
    survived: list[float] = field(default_factory=list)
    collapsed: list[float] = field(default_factory=list)
    failed: list[float] = field(default_factory=list)  # with no answer

    @property
    def runs(self) -> int:
        return len(self.survived) + len(self.collapsed) + len(self.failed)

    @property
    def ceiling(self) -> float:
        return min(self.collapsed + self.failed, default=math.inf)

    @property
    def below(self) -> list[float]:
        """A frame may stand again at a higher intensity, but its first collapse is the one that counts."""
        return sorted(each for each in self.survived if each < self.ceiling)

    @property
    def collapse(self) -> float:
        """NaN if none was found."""
        found = self.below and self.ceiling in self.collapsed and self.ceiling <= BRACKET * self.below[-1]
        return math.sqrt(self.below[-1] * self.ceiling) if found else math.nan

    def next(self) -> list[float]:
        below, reach = self.below, 2.0**MOST_DOUBLINGS
        if not 0 < self.runs < MOST_RUNS:
            return [self.start] * (not self.runs)
        if not below:
            return [self.ceiling / 2] * (self.ceiling > self.start / reach)
        if self.ceiling == math.inf and below[-1] < self.start * reach:
            return [2 * below[-1]]
        if BRACKET * below[-1] < self.ceiling < math.inf:
            return [math.sqrt(below[-1] * self.ceiling)]
        known = [0.0, *below]
        for _ in range(self.least_runs - self.runs):
            low, high = max(pairwise(sorted(known)), key=lambda gap: gap[1] - gap[0])
            known.append((low + high) / 2)
        return known[1 + len(below) :]
