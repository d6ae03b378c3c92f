"""A million-cell map with each learned model, against the same map with nga-west2.

    python benchmarks/learned_speed.py [--model ID]... [--repeats N]

The map is Norcia's, with its fault, to GeoTIFF. "Whole run" is the process from start to finish. "Model
alone" is CPU time on one thread to load the model and evaluate the million cells in blocks, tables included.
"""

import argparse
import tempfile
import time

from process import SHAKEGRID, compare
from threadpoolctl import threadpool_limits

from shakegrid.measures import PGA
from shakegrid.models.registry import LEARNED, load_models
from shakegrid.pipeline.prepare import prepare
from shakegrid.scenario.loading import load_scenario

TARGET_RATIO = 3
SCENARIO, RADIUS_KM, CELL_KM = "norcia-2016", 200, 0.354
PEER = "nga-west2"


def models_alone(specs: list[str], repeats: int) -> tuple[int, dict[str, float]]:
    grid = {"radius_km": RADIUS_KM, "cell_km": CELL_KM}
    run = prepare(load_scenario(SCENARIO, grid=grid, models={"use": specs}, output={"ims": ["PGA"]}))
    points = (run.grid.points(tile)[0] for tile in run.grid.tiles())
    blocks = [run.prior.sites(each).inputs for each in points if len(each)]

    def seconds(spec: str) -> float:
        started = time.process_time()
        for model in load_models([spec]):
            for sites in blocks:
                model.predict(run.prior.quake, sites, [PGA])
        return time.process_time() - started

    with threadpool_limits(1):
        best = {spec: min(seconds(spec) for _ in range(repeats)) for spec in specs}
    return sum(len(sites["vs30"]) for sites in blocks), best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--model", action="append", metavar="ID", help="a learned model, or a trained file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    specs = [PEER, *(arguments.model or LEARNED)]

    cells, alone = models_alone(specs, arguments.repeats)
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--radius-km", RADIUS_KM, "--cell-km", CELL_KM, "--im", "PGA", "--products", "geotiff")
        commands = {
            spec: (*SHAKEGRID, "run", SCENARIO, *flags, "--model", spec, "-o", folder) for spec in specs
        }
        whole = compare(commands, arguments.repeats)
    print(f"{cells:,} cells, PGA\n{'':<12}{'whole run':>10}{'ratio':>8}{'model alone':>14}{'ratio':>8}")
    for spec in specs:
        print(
            f"{spec:<12}{whole[spec].seconds:>8.2f} s{whole[spec].seconds / whole[PEER].seconds:>8.2f}"
            f"{alone[spec]:>12.3f} s{alone[spec] / alone[PEER]:>8.2f}"
        )
    print(f"Target: a whole-run ratio of at most {TARGET_RATIO}.")


if __name__ == "__main__":
    main()
