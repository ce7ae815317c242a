"""Targets for addresses, points, blocks of cells, and the tables that hold them."""

import math

import numpy as np

from histopt.io.cases import read_case
from histopt.io.places import Address, locate, named_kind, parse_point
from histopt.io.tables.blocks import cut
from histopt.io.tables.formats.delimited import read_delimited

ADDRESS_SEEDS = (
    "St. Louis (west)|MO|USA|63101\nPortland OR 97201|||\n|||2134\nCincinatti|OH|US|",
    "شهر ری|استان تهران|ایران|\nMünchen / Bayern||DE|80331\nLyon Cedex 03, France|||",
)
POINT_SEEDS = ("POINT (-71.06 42.36)", "SRID=4326;POINT Z(1e1 -.5 9)")
BLOCK_SEEDS = ("B2:C3", "$A$1:$B$2,D2:D3", "a1:c1+A3:C", "B:C")
ORDER_SEEDS = (
    "customer=City+State\nDate,City,State,Zip,Qty\n2024-01-01,Reno,NV,89501,5\n2024-01-02,Troy,NY,,2\n",
    "\ncustomer,point,lat,lon,country,demand\na,POINT (1 2),,,,1\nb,,3,4,,2\nc,,,,France,3\n",
    "date=Y+M+D\nY,M,D,customer,x,y,demand\n2024,1,2,a,0,0,1\n2024,1,3,b,3,4,1\n",
    "\ncustomer,city,2024-01,2024-02\na,Boston,1,2\nb,Denver,3,4\n",
)
DISTANCE_SEEDS = (
    "from,to,Distance (km)\na,b,3\na,c,4\nc,b,5\nb,a,3\na,a,0\n",
    ",a,b,c\na,0,3,4\nb,,0,5\nc,,,0\n",
    "site,a,b,c\nS,1,,2\nT,3,4,5\n",
)


def address(data, _folder):
    lines = data.decode(errors="replace").splitlines()[:8]
    addresses = [Address(*line.split("|")[:4]) for line in lines]
    country = [None, "US", "IR"][len(data) % 3]
    assert named_kind(addresses, country) in (None, "town", "state", "country")
    for found in filter(None, locate(addresses, country)):
        assert str(found.place)
        assert abs(found.place.lon) <= 180 >= 2 * abs(found.place.lat)


def point(data, _folder):
    assert all(map(math.isfinite, parse_point(data.decode(errors="replace")) or ()))


def block(data, _folder):
    grid = read_delimited(b"a,b,c,d\n1,2,3,4\n5,6,7,8\n", "file")
    assert set(cut(grid, data.decode(errors="replace")).cells.objects().ravel()) <= {"", *"abcd12345678"}


def orders(data, folder):
    columns, _, content = data.partition(b"\n")
    (folder / "export.csv").write_bytes(content)
    case = read_case(folder / "export.csv", columns=columns.decode(errors="replace").split())
    assert np.isfinite(case.network.distance).all()
    return case


def distances(data, folder):
    (folder / "demand.csv").write_text("customer,demand\na,1\nb,2\nc,3\n")
    (folder / "distances.csv").write_bytes(data)
    case = read_case(folder, symmetric=len(data) % 2 == 0, rate=len(data) % 3)
    assert (case.network.distance >= 0).all()
    return case
