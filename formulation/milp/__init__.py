"""The Pyomo models, and the files that carry them to outside solvers and back."""
