"""HiGHS and CP-SAT behind one interface, which takes a model as a matrix."""
