"""The most that a learner's state has room for."""

MAX_TASKS = 2_000
MAX_MEMBERS = 100  # of one resource, whose energetic reasoning takes the cube of their number
MAX_VARIABLES = 16_000  # A view has 15 bits of a literal.
MAX_CELLS = 2_000_000  # literals within the windows, and so also events on the trail
MAX_GIVEN_NOGOODS = 150_000
MAX_GIVEN_LITERALS = 2_000_000
MAX_ARCS = 200_000
MAX_RESOURCES, MAX_ALL_MEMBERS = 2_000, 50_000
MAX_PRICES = 200_000  # stages × steps of time
