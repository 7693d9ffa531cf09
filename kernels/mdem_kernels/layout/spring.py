"""A joint or support spring. For a translational one, read movement for rotation and force for moment."""

from mdem_kernels.layout.declaring import Layout

LAYOUT = Layout()
STIFFNESS = LAYOUT.history(1, "F L")  # initial, or that of unloading
LAST_KNOT = LAYOUT.constant()  # of its curve; 0 for a linear spring, and -1 for a law without a curve
RULE = LAYOUT.history()
CENTRE_SLOPE = LAYOUT.constant(1, "F L")  # fresh curves start on the line M = CENTRE_SLOPE * t
FRACTURE_ROTATION = LAYOUT.constant()
FREEDOM = LAYOUT.constant()  # 0 to 5
SIDE = LAYOUT.constant()  # 0 or 1
PRINTED = LAYOUT.constant()  # 1 where the law replaces the contact's bending spring (Ye and Xu, Table 1)
ROTATION = LAYOUT.trial()
MOMENT = LAYOUT.trial(1, "F L")
KNOT = LAYOUT.lookup()  # where the last look-up ended
ORIGIN = LAYOUT.history()  # of the present virgin curve
SENSE = LAYOUT.history()  # its direction, 1 or -1
PEAK_ROTATION = LAYOUT.history()  # the furthest point reached on it
PEAK_MOMENT = LAYOUT.history(1, "F L")
LAST_ROTATION = LAYOUT.history()
LAST_MOMENT = LAYOUT.history(1, "F L")
STORED = LAYOUT.history(1, "F L")  # recoverable energy
DISSIPATED = LAYOUT.history(1, "F L")
FOLDED = LAYOUT.history()  # the part of the rotation that has gone into the member end's axes
UNLOADED = LAYOUT.history()  # where the unloading line ends, and a fresh curve would start in the other direction
RELEASED = LAYOUT.history()  # 1 once its member has parted there
PIECE = LAYOUT.lookup(5, "mixed")  # a copy of the knot KNOT, so that a look-up seldom has to search or gather
PIECE_END = LAYOUT.lookup()
MEMORY = LAYOUT.constant()  # where the item with its `memory` lies, or 0
# Of a row of a joint, which is a further item with the freedom ROW:
BY_SLIDE = LAYOUT.constant()  # its stretch for a unit movement of each of the joint's springs
BY_TURN = LAYOUT.constant(1, "L")
ONE_SIDED = LAYOUT.constant()  # 1 if it only pulls. -1 if it only pushes, and its stretch is then its shortening.
PARAMETERS = LAYOUT.constant()  # where those of its law start among the curves
PARTS = LAYOUT.constant()  # 1 if its member parts when it has failed, as in a joint's shear
# The host resets these in the whole table, so a memory must end before them.
DAMPING_MOMENT = LAYOUT.trial(1, "F L")  # of a support spring
PEAKS = LAYOUT.trial(2, "mixed")  # of the rotation and the moment
FIELDS = LAYOUT.width

ROW, LINK_PART = 6, 7  # in place of a freedom
ELASTIC, HYSTERETIC, RATE_DEPENDENT = range(3)

# A curve is a plain run of knots: a rotation, then the four coefficients of the cubic that starts there.
KNOT_SIZE = 5
