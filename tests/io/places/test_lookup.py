"""Names find their places. The expected coordinates are an atlas's, to a tenth of a degree."""

import pytest

from histopt.io.places import Address, locate, named_kind, parse_point

TOWNS = [
    ("ST. LOUIS|mo", 38.6, -90.2),
    ("Saint Louis|Missouri|U.S.A.", 38.6, -90.2),
    ("Ft Worth|TX", 32.7, -97.3),
    ("Portland, ME", 43.7, -70.3),
    ("Portland OR 97201", 45.5, -122.7),
    ("Houston (north)||US", 29.8, -95.4),
    ("Springfield||US|62701", 39.8, -89.6),
    ("San Juan|PR|US", 18.5, -66.1),
    ("Toronto, CA", 43.7, -79.4),
    ("Ontario, CA", 34.1, -117.6),
    ("Muenchen||Deutschland", 48.1, 11.6),
    ("Frankfurt (Oder)", 52.3, 14.5),
    ("Lodz||PL", 51.8, 19.5),
    ("Lyon Cedex 03", 45.7, 4.8),
    ("Perth||Scotland", 56.4, -3.4),
    ("Cork||EIRE", 51.9, -8.5),
    ("Milano|MI", 45.5, 9.2),
    ("شيراز", 29.6, 52.5),
    ("بندر‌عباس", 27.2, 56.3),
    ("کاشان|استان اصفهان|ایران", 34.0, 51.4),
    ("上海", 31.2, 121.5),
    ("||US|2134", 42.4, -71.1),
    ("||US|02134-1001", 42.4, -71.1),
]


def addresses(*texts):
    return [Address(*text.split("|")) for text in texts]


@pytest.mark.parametrize(("text", "lat", "lon"), TOWNS)
def test_a_sure_place(text, lat, lon):
    [found] = locate(addresses(text))
    assert (found.place.lat, found.place.lon) == pytest.approx((lat, lon), abs=0.15)
    assert not found.doubt


@pytest.mark.parametrize(
    ("text", "name", "doubt"),
    [
        ("Portland||US", "Portland, Oregon", "could also be Portland, Maine"),
        ("Cincinatti|OH", "Cincinnati", "spelling"),
        ("Lake Nowhere|TX", "Texas", "town is unknown"),
        ("Lake Nowhere||France", "France", "town is unknown"),
        ("Lake Nowhere|MA|US|02134", "02134", "no town of that name"),
        ("Laredo|Narnia|Spain", "Laredo", "state is unknown"),
        ("Chicago Warehouse||US", "Chicago", "start of the name"),
        ("||Germany|10115", "Germany", "postcode is unknown"),
    ],
)
def test_a_guess_says_so(text, name, doubt):
    [found] = locate(addresses(text))
    assert str(found.place).startswith(name)
    assert doubt in found.doubt


def test_what_cannot_be_placed():
    assert locate(addresses("Qqzzx", "||Unspecified", "", "|Narnia")) == [None] * 4


def test_the_other_addresses_and_the_default_country_decide_between_namesakes():
    def country(*texts, default=None):
        return locate(addresses(*texts), default)[0].place.country

    assert country("Valencia", "Madrid", "Bilbao", "Zaragoza") == "ES"
    assert country("Valencia", "Caracas", "Maracaibo") == "VE"
    assert country("Paris", "London", "Berlin", "Chicago", "Boston", "Dallas") == "FR"
    assert country("Paris", default="US") == "US"
    assert country("Paris||France", default="US") == "FR"


def test_foreign_postcodes_do_not_pass_for_american_ones():
    german = ["10115", "20095", "80331", "50667", "60311", "70173", "04109", "01067"]
    assert locate([Address(postcode=code) for code in german]) == [None] * 8


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("Boston Denver Reno", "town"),
        ("France UK Georgia", "country"),
        ("Texas Ohio Georgia Washington", "state"),
        ("North South East West", None),
        ("BO BR CO NA", None),
        ("C1 C2 Boston", None),
    ],
)
def test_what_plain_names_stand_for(names, kind):
    assert named_kind(addresses(*names.split())) == kind


def test_points():
    assert (
        parse_point("POINT (-71.06 42.36)")
        == parse_point("SRID=4326;point z(-71.06 42.36 9)")
        == (-71.06, 42.36)
    )
    assert [parse_point(text) for text in ("POINT (42 -171)", "POINT (1)", "POINT (nan 1)", "1 2")] == [
        None
    ] * 4
