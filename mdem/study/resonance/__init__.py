"""Steady-state response against frequency."""
