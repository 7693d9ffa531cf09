"""The HDF5 results file: writing it safely, reading it, and exporting it."""
