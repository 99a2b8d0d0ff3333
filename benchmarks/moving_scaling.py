"""How the time of `gmls` on a moving surface grows with ten times the nodes.

python benchmarks/moving_scaling.py [NODES]

Run it on a quiet machine; from 4,000 nodes it takes about a minute. The target is at most 15.
"""

import sys
from tempfile import TemporaryDirectory

import pdebench

if __name__ == "__main__":
    nodes = int(sys.argv[1]) if sys.argv[1:] else 4000
    with TemporaryDirectory() as folder:
        sizes = [nodes - 1, nodes, 10 * nodes]  # the first pays for imports and compilation
        options = {"methods": ["gmls"], "problems": ["moving-ellipsoid"], "report": False}
        _, small, large = pdebench.run(out=folder, sizes=sizes, **options)
    for record in (small, large):
        print(
            "{n} nodes: {seconds:.2f} s, {peak_mb:.0f} MB, error {error_max:.1e}".format(**record)
        )
    print(f"  {large['seconds'] / small['seconds']:.1f} times as long")
