"""A peak is one number: the largest size so far, with its step and sign in the last bits of the mantissa.

One comparison of whole numbers then keeps all three. Those bits cost the size 1e-11 of its value.
"""

LAST_STEP = (1 << 14) - 1  # of the drive. Steps count down from it, so that of equal sizes the earliest stays.
SIZE_BITS = (1 << 63) - (1 << 15)

END_VALUES = 7  # a member end's six forces, and the square of its resultant bending moment
