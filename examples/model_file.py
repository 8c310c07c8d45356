"""Solve a model file, and print the plan and the shadow prices under the model's own names."""

from pathlib import Path

import adacone

problem = adacone.read(Path(__file__).with_name("bakery.lp"))
result = adacone.solve(problem)

print(f"{result.status}: profit {result.objective:.2f}")
for name, trays in zip(problem.column_names, result.x, strict=True):
    print(f"  {name:15} {trays:6.2f} trays")
print("profit from one more unit:")
for name, price in zip(problem.row_names, result.y, strict=True):
    print(f"  {name:15} {price:z6.2f}")
