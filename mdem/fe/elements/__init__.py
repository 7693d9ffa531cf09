"""Beam-column elements. Each kind gives forces and tangents through `interface.Elements`."""
