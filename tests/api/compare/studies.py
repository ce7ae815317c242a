"""A study small enough to work out by hand."""

# Three towns on a road, at 0, 10 and 30, each with a site that costs 100. A unit costs its distance.
TABLES = {
    "network/sites.csv": "site,x,y,capacity,fixed_cost\n"
    "West,0,0,100,100\nMid,10,0,100,100\nEast,30,0,100,100\n",
    "network/customers.csv": "customer,x,y,demand\nw,0,0,20\nm,10,0,5\ne,30,0,10\n",
    "flows.csv": "customer,site,quantity\nw,East,20\nm,East,5\ne,East,10\n",
}
STUDY = """
case = "network"
within = [0, 10]
[scenarios.today]
plan = "flows.csv"
[scenarios.best]
[scenarios."one site"]
max_sites = 1
[scenarios.growth]
demand_factor = 4
close = ["East"]
[scenarios.impossible]
demand_factor = 10
"""


def write_study(folder, text=STUDY):
    for name, content in (TABLES | {"study.toml": text}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "study.toml"
