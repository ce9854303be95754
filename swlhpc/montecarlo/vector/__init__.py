"""Vector code for numba: Python functions that write a kernel, one replica in each lane."""
