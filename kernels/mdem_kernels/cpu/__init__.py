"""Loops over the physics for the CPU."""
