"""Kernels and launches over the physics for CUDA."""
