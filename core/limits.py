"""The largest input that hfsolve reads."""

MAX_FILE_BYTES = 100_000_000
MAX_OPERATIONS = 250_000
MAX_MACHINES = 10_000
MAX_DECIMALS = 6

# In steps of the time grid. A time this long still passes through a float unchanged.
MAX_HORIZON = 10**14
