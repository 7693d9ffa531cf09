"""Joints from their drawings, by the component method of EN 1993-1-8."""
