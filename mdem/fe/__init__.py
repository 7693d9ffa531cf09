"""The implicit finite element solver. It shares no element code with the particle solver."""
