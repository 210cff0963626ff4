"""Rebuilds the bundled cases from their recipes, and proves their optima."""

import aeossp
from aeossp.inputs.sources import CASES
from aeossp.instances.support.files import write_json

optima = {}
for recipe in sorted(CASES.glob("*.toml"), key=lambda path: int(path.stem.split("-")[1])):
    aeossp.generate(recipe).save(recipe.with_suffix(".json"))
    result = aeossp.solve(recipe.with_suffix(".json"), time_limit=600)
    if result.status != "optimal":
        raise SystemExit(f"{recipe.stem} was not solved to optimality")
    optima[recipe.stem] = round(result.profit, 9)
    print(result.schedule.instance, optima[recipe.stem], f"{result.seconds:.1f} s")
write_json(CASES / "optima.json", optima)
