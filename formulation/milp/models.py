"""The formulations by name."""

import numpy as np

from aeossp.formulation.constraints.packing import packed_of, split_by_satellite
from aeossp.formulation.milp.cliques import cliques_model
from aeossp.formulation.milp.flow import Model, flow_model, paper_model, selection_model, window_cuts_model
from aeossp.formulation.milp.network import Network, whole_network
from aeossp.instances.problem.instance import Instance
from aeossp.instances.support.columns import Ints
from aeossp.instances.support.errors import InputError, suggest

EXACT = {"paper": paper_model, "flow": flow_model, "window-cuts": window_cuts_model}
RELAXED = {
    "cliques": cliques_model,
    "selection": lambda instance: selection_model(instance, list(range(len(instance.candidates)))),
}
NAMES = (*EXACT, *RELAXED)
COMPARED = (*EXACT, "cliques")  # `selection` leaves time and energy to the solver `decomposition`


def require_known(formulation: str) -> None:
    if formulation not in NAMES:
        raise InputError(f"unknown formulation {formulation!r}{suggest(str(formulation), NAMES)}")


def model_of(instance: Instance, formulation: str, network: Network | None = None) -> Model:
    """A formulation's model; an exact one over the whole network, unless a part is given."""
    require_known(formulation)
    if formulation in RELAXED:
        return RELAXED[formulation](instance)
    return EXACT[formulation](instance, network or whole_network(instance))


def set_schedule(model: Model, instance: Instance, rows: Ints) -> None:
    """Give the variables of one of our models the values of a feasible schedule."""
    sequences = [sequence.tolist() for sequence in split_by_satellite(packed_of(instance), rows) if len(sequence)]
    ones = {
        "x": set(np.asarray(rows).tolist()),
        "y": {arc for sequence in sequences for arc in zip(sequence, sequence[1:])},
        "first": {sequence[0] for sequence in sequences},
    }
    for name, chosen in ones.items():
        for index, variable in getattr(model, name, {}).items():
            variable.set_value(int(index in chosen), skip_validation=True)
