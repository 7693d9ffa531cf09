"""The mechanics, one item at a time, written once for the CPU and the GPU."""
