"""A job apart from MPI: what is left to do, in which order, and how it is stored, shown and stopped."""
