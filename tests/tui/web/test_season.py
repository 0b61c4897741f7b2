"""A tablet as the only computer: by touch alone, in a real Chromium."""

import csv
import re
import zipfile

import pytest

from fieldkit.config.settings import Config
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.logger.rig import rows_of
from tests.tui.web.photographs import photograph
from tests.tui.web.tablet import PHONE, serving


class Hands:
    """Aim the simulated fibre as the screen asks."""

    def __init__(self, scene):
        self._scene = scene

    def on_prompt(self, book, prompt):
        targets = {"measure": "canopy", "dark": "cap"}
        self._scene.point_at(targets.get(prompt.action, "panel"), "A1")

    def before_step(self, prompt):
        if prompt.action == "warm_up":
            self._scene.advance(30 * 60)


def download(tablet, link):
    with tablet.page.expect_download() as started:
        tablet.page.get_by_text(link, exact=True).tap()
    return started.value.path()


def test_from_an_empty_store_to_a_table_of_readings(db, tablet):
    page, scene = tablet.page, Scene()
    with (
        make_simulator("asd", scene, speed=0) as asd,
        running(Config(db), stagehand=Hands(scene)),
        serving(db) as link,
        Client(db) as logger,
    ):
        page.goto(link)
        tablet.tap("More")
        tablet.tap("Files")
        tablet.send(
            "Send a plan", "wheat.csv", "Plot;Sorte\nA1;Bär\nA2;<b>x</b>\n".encode("cp1252")
        )
        page.get_by_text("Read 2 plots").wait_for()
        page.get_by_text("Back to the screen").tap()

        tablet.tap("More")
        tablet.tap("Instruments")
        tablet.tap(r"\bAdd\b(?!\.)")
        tablet.tap("ASD FieldSpec")
        tablet.until(lambda: tablet.shows("Address"))
        for key in asd.address:
            tablet.tap(rf"(?<=  ){re.escape(key)}(?=  )")
        tablet.tap(r"\bOK\b")
        tablet.until(lambda: tablet.shows("Options|ready"))
        if tablet.shows("Options"):
            tablet.tap(r"\bOK\b")
        tablet.until(lambda: tablet.shows("ready"))
        tablet.tap("Close")
        tablet.tap_through(logger, plots=2)
        tablet.until(lambda: not logger.request("state")["computing"])

        tablet.tap("More")
        tablet.tap("Files")
        with download(tablet, "Readings, CSV").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert [x["id"] for x in rows] == [x["id"] for x in logger.request("readings")][::-1]
        plots = [("A1", "Bär", "asd")] * 3 + [("A2", "<b>x</b>", "asd")] * 3
        assert [(x["plot"], x["Sorte"], x["device"]) for x in rows] == plots
        assert all(float(x["chl_ug_cm2"]) > 0 for x in rows)

        page.set_viewport_size(PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.soak
def test_a_photograph_outlasts_a_lost_link_and_keeps_its_plot(db, tablet):
    page, photo = tablet.page, photograph(green_share=0.25)
    config = Config(db, protocols={"quick": Protocol("quick", (Step("photo", "photo"),))})
    with running(config), Client(db) as logger:
        logger.request("grid_plan", trial="grass", rows=1, columns=3)
        logger.request("start_visit", trial="grass", protocol="quick")
        with serving(db) as link:
            page.goto(link)
            with page.expect_file_chooser() as chooser:
                tablet.tap("for the camera")
        logger.request("jump", plot="R1C3")
        chooser.value.set_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": photo})
        page.get_by_text("NOT SAVED").wait_for()
        with serving(db, re.search(r":(\d+)/", link)[1]):
            page.wait_for_timeout(2500)  # in which the page would reload, and lose the photograph
            page.get_by_text("Send it again").tap()
            tablet.until(lambda: tablet.shows("Green cover 25 %"))
            assert [x["plot"] for x in rows_of(db)] == ["R1C1"]
            page.goto(link.partition("?")[0] + "files")
            with zipfile.ZipFile(download(tablet, "Photographs")) as archive:
                (name,) = archive.namelist()
                assert "R1C1" in name and archive.read(name) == photo


@pytest.mark.soak
def test_a_plan_in_doubt_is_asked_about(db, logger, tablet):
    logger.request("spad", text="40")
    with serving(db) as link:
        tablet.page.set_viewport_size(PHONE)
        tablet.page.goto(link)
        tablet.page.goto(link.partition("?")[0] + "files")
        tablet.send("Send a plan", "next.csv", b"plot,row,column\nA1,7,7\nA2,8,8\n")
        tablet.page.get_by_text("Start a new trial").tap()
        tablet.page.locator(".reply.done").wait_for()
    assert sorted(logger.request("choices")["trials"]) == ["next", "trial"]
