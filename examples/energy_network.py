"""A PyPSA network with a battery: solve it with adacone, and read back its dispatch and prices.

It needs `pip install "adacone[pypsa]"`.
"""

import os

os.environ.setdefault("PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS", "false")  # no check for updates

import numpy as np
import pypsa

import adacone.linopy

adacone.linopy.register()

hours = np.arange(48)
network = pypsa.Network(snapshots=hours)
network.add("Carrier", "AC")
network.add("Bus", ["coast", "city"])
network.add("Line", "grid", bus0="coast", bus1="city", s_nom=70, x=0.1, r=0.01)
sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0)
network.add("Generator", "solar", bus="coast", p_nom=150, p_max_pu=sun)
network.add("Generator", "coal", bus="city", p_nom=45, marginal_cost=30)
network.add("Generator", "gas", bus="city", p_nom=80, marginal_cost=70)
network.add("Load", "homes", bus="city", p_set=62 + 18 * np.sin((hours - 12) * np.pi / 12))
network.add("StorageUnit", "battery", bus="coast", p_nom=30, max_hours=4, efficiency_store=0.9)

# While the sun is in surplus many dispatches are optimal. A vertex is one that simplex could have given.
status, condition = network.optimize(
    solver_name="adacone", vertex=True, log_to_console=False, include_objective_constant=False
)
print(f"{condition}: the cost is {network.objective:.2f}")

table = network.generators_t.p.join(network.storage_units_t.p)
table = table.join(network.buses_t.marginal_price.add_prefix("price at "))
print(table.iloc[24::3].round(1))
