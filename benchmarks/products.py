"""What drawing costs: Kumamoto as a whole process, with more and more products.

python benchmarks/products.py --stations STATION_FILE
"""

import argparse
import tempfile
from pathlib import Path

from process import SHAKEGRID, compare, measure

PRODUCTS = ("geotiff", "geotiff,png", "geotiff,png,html", "geotiff,png,netcdf,contours,kmz,gridxml,html")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=Path, help="records of the 2016 Kumamoto earthquake")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for stations in [(), ("--stations", options.stations)][: 2 if options.stations else 1]:
            run = (*SHAKEGRID, "run", "kumamoto-2016", *stations, "-o", scratch, "--products")
            costs = compare({products: (*run, products) for products in PRODUCTS}, options.repeats)
            print("With stations" if stations else "Without stations")
            for products, (seconds, peak_mb) in costs.items():
                print(f"  {products}: {seconds:.2f} s, {peak_mb:.0f} MB")
            ratio = costs[PRODUCTS[-1]].seconds / costs["geotiff,png"].seconds
            print(f"  all products take {ratio:.2f} times geotiff,png (target 4)")
        measure(*SHAKEGRID, "run", "haiyuan-1920", "-o", scratch, "--products", "html")
        print(f"Haiyuan's report: {Path(scratch, 'report.html').stat().st_size / 1e6:.1f} MB (target 10)")


if __name__ == "__main__":
    main()
