"""A strand's end, in the list of the node that it meets."""

FORCE = 0  # where its force lies in the force table
ARM = 1  # (3) its rigid offset at rest, global axes
FIELDS = 4
