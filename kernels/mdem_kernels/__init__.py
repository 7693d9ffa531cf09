"""The numerical kernels of mdem: arrays in, arrays out. Private to mdem, and free to change."""
