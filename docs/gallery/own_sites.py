# %% [markdown]
# # Your own sites
#
# **Where in my network do users go unserved, and why?**
#
# This table stands for the export of a planning tool. rrmsim recognises the columns by their usual
# names, converts their units, and projects the degrees to metres.

# %%
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from rrmsim.experiments import check
from rrmsim.simulator import Simulation, run

QUICK = "--quick" in sys.argv

Path("my_sites.csv").write_text("""\
Name,Latitude,Longitude,Antenna Height (m),Tx Power (W),Azimuth
Market A,50.0040,8.0060,25,20,0
Market B,50.0040,8.0060,25,20,120
Market C,50.0040,8.0060,25,20,240
Station,50.0003,8.0106,18,10,
Park,50.0071,8.0011,15,5,
School,50.0002,8.0008,20,10,
Harbour,50.0078,8.0115,20,10,
""")
town = {
    "layout.sites": "my_sites.csv",
    "channel.model": "uma",
    "radio.standard": "lte",
    "traffic": {"hotspots": [], "users_per_cell": 8, "demand_kbps": 2000},
    "duration_s": 60 if QUICK else 600,
}
for column, meaning in check("hotspot", town)["files"]["layout.sites"]["columns"].items():
    print(f"{column} is read as {meaning}")

# %% [markdown]
# The preset `hotspot` gives all that the table does not, such as the scheduler. `none` lets every
# cell use all 10 MHz. Each sample of a user has a `cause` while the user is unserved.

# %%
result = run("hotspot", "none", overrides=town)
users = result.traces["users"].groupby("user").last()  # with each user's last cause, if it had any
print(users["cause"].fillna("always served").value_counts().to_string())

# %% [markdown]
# The usual cause is `congestion`. It hits the users at the cells' borders and at the outer edge,
# who each need much of their cell. Nearer to the sites the cause is `link`, where interference rose
# faster than CQI reports could follow. This is one run, so another seed would move the patches.

# %%
figure, axes = plt.subplots(figsize=(3.5, 3.5), dpi=200, layout="constrained")
axes.scatter("x_m", "y_m", 3, "0.8", data=users[users["cause"].isna()], label="always served")
for (cause, own), marker in zip(users.groupby("cause", observed=True), "osDv*XP", strict=False):
    axes.scatter(own["x_m"], own["y_m"], 5, marker=marker, label=cause)
sites_m = Simulation("hotspot", overrides=town).network.sites_m
axes.scatter(*sites_m.T, 50, "black", marker="^", label="site")
axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
figure.savefig("own_sites.png")
