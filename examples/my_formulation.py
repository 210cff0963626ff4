"""A formulation of your own. Run this file, or give examples/my_formulation.py:at_most_three to a command."""

from typing import Any

import aeossp


def at_most_three(instance: aeossp.Instance) -> Any:
    """The flow model, with at most three observations per satellite."""
    model, satellite = aeossp.build_model(instance, "flow"), instance.candidates.satellite

    @model.Constraint(model.satellites)
    def quota(m: Any, s: int) -> Any:
        return sum(m.x[i] for i in m.candidates if satellite[i] == s) <= 3

    return model


if __name__ == "__main__":
    instance = aeossp.load_instance("tiny-6")
    for solver in ("highs", "cpsat"):
        print(aeossp.solve_model(instance, at_most_three(instance), solver), end="\n\n")
