"""The dashboard in Chromium."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from lrec_ctl.gateway.web.live import Live
from tests.gateway.web.rig import (
    HOSTILE,
    HTTP,
    PROXY_NAME,
    hostile_data,
    in_thread,
    running,
    web_data,
)
from tests.live import daemon_in_thread, wait_for

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True}


def shows(page, state):
    expect(page.locator("#state")).to_have_text(state)
    return page


def test_the_page_shows_the_floor_the_devices_and_their_past(rig, visit):
    page = shows(visit(rig.daemon.web_url), "running")
    for mark, count in ((".charger", 3), (".probe", 2), (".node", 5)):
        expect(page.locator(f"#plan {mark}")).to_have_count(count)
    expect(page.locator("#plan image")).to_have_attribute("href", re.compile("^data:image/png"))
    expect(page.locator("#plan .half")).to_have_attribute("d", re.compile(r"^M\d"))
    expect(page.locator("#plan .limit")).to_have_attribute("d", "")
    expect(page.locator("#chargers")).to_contain_text(re.compile(r"as planned · radius \d"))
    expect(page.locator("#probes")).to_contain_text("of 0.4 W/m² · predicted")
    expect(page.get_by_role("img", name=re.compile(r"^Power, W: last \d"))).to_be_visible()
    expect(page.locator("#events")).to_contain_text("running: ")


def test_one_press_stops_and_the_token_leaves_the_address_but_outlives_a_reload(rig, visit):
    page = shows(visit(rig.daemon.web_url_with_token), "running")
    assert rig.token not in page.url
    page.reload()
    page.get_by_role("button", name="Stop").click()
    shows(page, "stopped")
    wait_for(lambda: not rig.on())
    expect(page.locator("#tile-chargers")).to_contain_text("All are off")
    page.get_by_role("button", name="Resume", exact=True).click()
    shows(page, "running")
    wait_for(rig.on)


def test_stop_is_the_first_tab_stop_and_resume_the_second(rig, visit):
    page = shows(visit(rig.daemon.web_url_with_token), "running")
    for state in ("stopped", "running"):
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        shows(page, state)
    expect(page.locator("#stop")).to_be_focused()


def test_on_a_phone_stop_is_always_in_reach_and_a_second_tap_does_not_resume(rig, visit):
    page = shows(visit(rig.daemon.web_url_with_token, **PHONE), "running")
    page.locator("#nodes").scroll_into_view_if_needed()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    place = page.locator("#stop").bounding_box()
    page.locator("#stop").tap()
    shows(page, "stopped")
    assert page.locator("#stop").bounding_box() == place


@pytest.mark.parametrize(("fragment", "said"), [("", "has no token"), ("#token=old", "refuses")])
def test_a_page_without_the_token_says_so_before_and_after_a_press(rig, visit, fragment, said):
    page = shows(visit(rig.daemon.web_url + fragment), "running")
    expect(page.locator("#unlock")).to_contain_text(said)
    page.get_by_role("button", name="Stop locked").click()
    expect(page.get_by_role("alert")).to_contain_text("NOT STOPPED")
    assert rig.state != "stopped"
    page.keyboard.type(rig.token)
    page.get_by_role("button", name="Unlock and stop").click()
    shows(page, "stopped")
    expect(page.locator("#unlock")).to_be_hidden()


def test_from_elsewhere_the_page_shows_nothing_until_it_has_the_token(rig, visit):
    page = shows(visit(rig.daemon.web_url.replace("127.0.0.1", PROXY_NAME)), "Locked")
    assert "Room" not in page.content()
    page.get_by_label("Token").fill(f" {rig.token} ")
    page.keyboard.press("Enter")
    shows(page, "running")
    expect(page.locator("#events")).to_contain_text("running: ")


def test_a_trip_shows_its_cause_a_charger_not_known_to_be_off_and_a_refused_resume(rig, visit):
    page = shows(visit(rig.daemon.web_url_with_token), "running")
    rig.served.inject("charger-stuck", "c1", eirp_dbm=36)
    shows(page, "tripped")
    expect(page.locator("#reason")).to_contain_text("over the limit")
    expect(page.locator("#warnings")).to_contain_text("may still be emitting: c1")
    expect(page.locator("#plan .limit")).to_have_attribute("d", re.compile(r"^M\d"))
    expect(page.locator("#tile-exposure")).to_contain_text("The limit may be exceeded")
    page.get_by_role("button", name="Resume", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("Not resumed: probe")


def test_a_silent_probes_last_reading_is_not_shown_as_current(rig, visit):
    page = shows(visit(rig.daemon.web_url), "running")
    rig.served.inject("probe-silent", "p2")
    shows(page, "holding")
    expect(page.locator("#probes .warn")).to_have_text(re.compile(r"^p2\?probe p2 is stale"))


def test_a_stalled_loop_shows_as_stale_though_the_server_answers(rig, visit):
    page = shows(visit(rig.daemon.web_url), "running")
    with rig.stalled():
        expect(page.get_by_role("alert")).to_contain_text("STALE: the control loop is stalled")
    shows(page, "running")


def test_news_that_keeps_coming_but_ever_later_shows_as_stale(rig, visit, mocker):
    events, stamp = Live.events, re.compile(rb"^id: \S+", re.MULTILINE)

    async def all_sent_at_once(live, with_floor):
        async for sent in events(live, with_floor):
            yield stamp.sub(b"id: 0", sent)

    mocker.patch.object(Live, "events", all_sent_at_once)
    page = visit(rig.daemon.web_url)
    expect(page.get_by_role("alert")).to_contain_text("STALE: no news")


def test_a_lost_gateway_shows_as_stale_a_stop_as_failed_and_its_return_is_followed(tmp_path, visit):
    with running(tmp_path) as rig:
        page = shows(visit(rig.daemon.web_url_with_token), "running")
    shows(page, "Stale")
    expect(page).to_have_title("STALE · Room")
    page.locator("#stop").click()
    expect(page.locator("#outcome")).to_contain_text("STOP FAILED")
    http = replace(HTTP, port=rig.http.base_url.port)
    unwired = replace(rig.served.site, http=http, devices=(), mqtt=None)
    empty = replace(unwired, scene=replace(unwired.scene, chargers=(), probes=(), nodes=()))
    with daemon_in_thread(empty, tmp_path, planner=in_thread):
        shows(page, "running")
        expect(page.locator("#outcome")).to_contain_text("STOP FAILED")
        page.locator("#stop").click()
        shows(page, "stopped")
        expect(page.locator("#outcome")).to_be_hidden()


def test_hostile_names_stay_text_and_a_reload_redraws_the_floor(tmp_path, visit):
    with running(tmp_path, hostile_data()) as rig:
        page = shows(visit(rig.daemon.web_url), "running")
        rig.charging().trip()
        expect(page.locator("#events")).to_contain_text("probe a/# read 0.6")
        for name in HOSTILE:
            expect(page.locator(".rows strong").get_by_text(name, exact=True)).to_have_count(1)
            expect(page.locator("#plan")).to_contain_text(f"{name}: ")
        expect(page.locator("#plan .zone-name").first).to_have_text("<script>")
        expect(page).to_have_title("TRIPPED · </title><script>")
        assert page.locator("body script, main img").count() == 0

        site = rig.daemon.snapshot.site
        rig.daemon.reload(replace(site, name="Hall", scene=replace(site.scene, zones=())))
        expect(page.get_by_role("heading", level=1)).to_have_text("Hall")
        expect(page.locator("#plan .zone")).to_have_count(0)


def test_the_page_says_that_devices_are_simulated_and_which_are_unwatched(tmp_path, visit):
    data = web_data()
    data["probe"] = [probe | {"guards": ["c1", "c3"]} for probe in data["probe"]]
    with running(tmp_path, data) as rig:
        page = shows(visit(rig.daemon.web_url), "running")
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#warnings")).to_contain_text(re.compile("Unwatched by .*: c2"))
        site = rig.daemon.snapshot.site
        rig.daemon.reload(replace(site, simulated=False))
        expect(page.locator("#simulated")).to_be_hidden()
