"""A device's own history, out of service, and occupancy, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.control.test_presence import office_data
from tests.gateway.web.rig import running
from tests.gateway.web.test_page import shows
from tests.live import wait_for

ODD = "a/#&<b>?"


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    data = office_data(vacant_after_s=1) | {"history": {"batch_s": 0.5}}
    data["charger"][0]["id"] = ODD
    with running(tmp_path_factory.mktemp("state"), data) as rig:
        yield rig.charging()


def test_each_kind_of_device_opens_its_history_and_zones_show_their_limit(office, visit):
    page = shows(visit(office.daemon.web_url), "running")
    for listed, name, charts in (
        ("chargers", ODD, ["Level, W"]),
        ("probes", "p1", ["Readings, W.m."]),
        ("nodes", "n2", ["Energy, J", "Input, µW"]),
    ):
        page.locator(f"#{listed} button", has_text=name).click()
        expect(page.locator("#device-title")).to_contain_text(name)
        for chart in charts:
            expect(
                page.get_by_role("img", name=re.compile(f"^{chart}: last [0-9]"))
            ).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator("#device")).to_be_hidden()
    assert office.http.get("/api/history/device?device=nobody").status_code == 404
    expect(page.locator("#zones li").first).to_contain_text("0.4 W/m² in force")
    office.served.inject("person-enters", zone="west")
    expect(page.locator("#zones li").first).to_contain_text("0.1 W/m² in force")
    expect(page.locator("#plan")).to_contain_text("0.1 W/m², occupied")
    caption = page.locator("figcaption", has_text="Exposure from chargers")
    expect(caption).to_contain_text(re.compile(r"peak [23]\d\d, off the scale"), timeout=20_000)
    office.served.inject("person-leaves")


def test_a_charger_is_taken_out_and_put_back_only_with_the_token(office, visit):
    page = shows(visit(office.daemon.web_url), "running")
    page.locator("#chargers button", has_text=ODD).click()
    page.get_by_role("button", name="Take out of service").click()
    expect(page.locator("#device-outcome")).to_contain_text("NOT TAKEN OUT")
    assert office.daemon.snapshot.chargers[0].in_service
    page.locator("#token").fill(office.token)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Take out of service").click()
    expect(page.locator("#device-now")).to_have_text("off · out of service")
    assert ODD not in office.on()
    page.get_by_role("button", name="Put back").click()
    wait_for(lambda: ODD in office.on())
