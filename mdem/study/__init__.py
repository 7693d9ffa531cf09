"""Studies made of several runs: comparison, verification and sweeps."""
