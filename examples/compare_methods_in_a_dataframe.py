"""Run three methods on two problems, and get the records as a pandas DataFrame."""

import pandas as pd

import pdebench

records = pdebench.run(
    methods=["calibrated-kernel", "gmls", "fem"],
    problems=["sphere", "hemisphere-robin"],
    sizes=[500, 2000],
    out="pdebench-out/comparison",
    report=False,
)
table = pd.DataFrame(records).pivot(index=["problem", "size"], columns="method", values="error_max")
print(table.to_string(float_format="%.1e"))
