"""The routes of `/files`, on loopback. Jobs run in this process, except where it says so."""

import asyncio
import io
import sqlite3
import zipfile
from contextlib import closing

import openpyxl
import pytest
from aiohttp import CookieJar
from aiohttp.test_utils import TestClient, TestServer
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.cli.receive import receive
from fieldkit.config.settings import Config, load_config, template
from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.tui.web.access import Gate
from fieldkit.tui.web.downloads import DOWNLOADS
from fieldkit.tui.web.jobs import Jobs, Output
from fieldkit.tui.web.server import Front
from fieldkit.tui.web.uploads import KINDS
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from tests.logger.rig import rows_of, until
from tests.tui.web.photographs import photograph

TOKEN = "0123456789abcdefghij"
PROTOCOL = b'[[steps]]\nname = "from above"\nmeasure = "photo"\n'
CERTIFICATE = b"wavelength,reflectance\n" + b"".join(b"%d,0.98\n" % x for x in range(350, 2501, 10))
REAL_RUN = Jobs.run


class Page:
    def __init__(self, client):
        self.client, self.origin = client, f"http://127.0.0.1:{client.port}"

    async def send(self, kind, name, data, **options):
        query, headers = {"name": name, **options}, {"Origin": self.origin}
        body = io.BytesIO(data) if isinstance(data, bytes) else data
        async with self.client.post(
            f"/files/{kind}", params=query, data=body, headers=headers
        ) as x:
            reply = await x.json()
        return reply | {"said": " ".join(reply.get("said", ()))}

    async def get(self, path):
        async with self.client.get(path) as response:
            return response.status, await response.read()


@pytest.fixture
async def page(db, monkeypatch):
    async def run(self, module, *arguments):
        command = main if module == "fieldkit" else receive
        result = await asyncio.to_thread(
            CliRunner().invoke, command, arguments, catch_exceptions=False
        )
        if result.exit_code:
            raise FieldkitError(result.stderr.rpartition("Error: ")[2])
        return Output(result.stdout, result.stderr.splitlines())

    monkeypatch.setattr(Jobs, "run", run)
    server = TestServer(Front(db, Gate("127.0.0.1", TOKEN)).application(), host="127.0.0.1")
    async with TestClient(server, cookie_jar=CookieJar(unsafe=True)) as client:
        await Page(client).get(f"/?token={TOKEN}")
        yield Page(client)


async def test_every_route_refuses_without_the_token(page):
    page.client.session.cookie_jar.clear()
    routes = [
        (route.method, route.resource.canonical.format(kind=kind, name=name))
        for route in page.client.app.router.routes()
        for kind in KINDS
        for name in DOWNLOADS
    ]
    assert {("GET", "/files/backup.db"), ("POST", "/files/plan"), ("POST", "/time")} < set(routes)
    for method, path in set(routes):
        async with page.client.request(method, path, headers={"Origin": page.origin}) as response:
            assert response.status == 403, path


async def test_an_upload_from_another_site_or_from_none_is_refused(db, page):
    for headers in ({}, {"Origin": "null"}, {"Origin": "http://other.example"}):
        async with page.client.post(
            "/files/plan?name=a.csv", data=b"plot\nA\n", headers=headers
        ) as x:
            assert x.status == 403
    assert not db.exists()


async def test_a_path_for_a_name_or_too_many_bytes_leave_nothing_behind(db, page):
    for name in ("../a.toml", "/a.toml", "b\\a.toml", "..", "", "a\0.toml", "ä" * 100):
        assert "name" in (await page.send("protocol", name, PROTOCOL))["error"]

    async def of_unstated_length():
        for _ in range(11):
            yield b"#" * 100_000

    for data in (b"#" * 1_000_001, of_unstated_length()):
        assert "limit of 1 MB" in (await page.send("protocol", "a.toml", data))["error"]
    assert "empty" in (await page.send("protocol", "a.toml", b""))["error"]
    assert not [x for x in db.parent.rglob("*") if x.is_file()]


async def test_a_plan_whose_trial_is_in_doubt_changes_nothing_until_that_is_answered(logger, page):
    logger.request("spad", text="40")
    plan = b"plot,row,column\nA1,7,7\nA2,8,8\n"
    asked = await page.send("plan", "next.csv", plan)
    assert set(asked["choices"]) == {"next", "trial"}
    assert logger.request("choices")["trials"] == ["trial"]
    told = await page.send("plan", "next.csv", plan, **{asked["option"]: "<i>next"})
    assert "Read 2 plots" in told["said"]
    assert b">&lt;i&gt;next<" in (await page.get("/files"))[1]


async def test_next_years_plan_under_the_same_name_rewrites_no_measured_plot_unasked(logger, page):
    await page.send("plan", "oats.csv", b"plot,N\nX1,low\nX2,high\n")
    logger.request("start_visit", trial="oats", protocol="quick")
    logger.request("spad", text="40")
    assert "1 changed" in (await page.send("plan", "oats.csv", b"plot,N\nX1,low\nX2,no\n"))["said"]
    swapped = b"plot,N\nX1,high\nX2,low\n"
    asked = await page.send("plan", "Oats.csv", swapped)
    assert "X1" in asked["question"] and set(asked["choices"]) == {"oats", "oats-2"}
    assert b",low" in (await page.get("/files/readings.csv"))[1]
    await page.send("plan", "Oats.csv", swapped, trial="oats")
    assert b",high" in (await page.get("/files/readings.csv"))[1]


async def test_what_is_no_white_panel_does_not_become_the_certificate_unasked(db, page):
    leaf = b"nm,leaf\n" + b"".join(
        b"%d,%.2f\n" % (x, 0.05 if x < 700 else 0.5) for x in range(400, 1000, 10)
    )
    grey, short = CERTIFICATE.replace(b"0.98", b"0.5"), CERTIFICATE.partition(b"600,")[0]
    with running(Config(db)) as logger:
        assert "like a plant" in (await page.send("certificate", "a.csv", leaf))["error"]
        assert "--" not in (await page.send("certificate", "a.csv", b"plot\nA1\n"))["error"]
        assert "no values" in (await page.send("certificate", "a.csv", short))["said"]
        asked = await page.send("certificate", "a.csv", grey)
        assert "too dark" in asked["said"] and logger.book.config.method.panel is None
        await page.send("certificate", "a.csv", grey, **{asked["option"]: "Yes"})
        assert set(logger.book.config.method.panel.y) == {0.5}


async def test_a_signature_file_is_offered_when_the_ger_is_taught(db, page):
    rows = "".join(f"{400 + 2 * x}.5 {1000 + x} {5000 + x}\n" for x in range(300))
    signature = f"///GER SIGNATUR FILE///\nname= a.sig\ninstrument= GER 1500\ndata=\n{rows}"
    with (
        make_simulator("ger", Scene(), speed=0) as ger,
        running(Config(db)),
        Client(db) as logger,
    ):
        assert "error" in await page.send("signature", "a.toml", PROTOCOL)
        assert "300 channels" in (await page.send("signature", "a.001", signature.encode()))["said"]
        logger.request("add_device", name="ger", driver="ger", address=ger.address)
        until(lambda: logger.request("state")["devices"][0]["status"] == "ready")
        logger.request("_teach", device="ger", action="start")
        lesson = logger.request("_teach", device="ger", action="baud", text="9600")
        assert lesson["files"] == [str(db.parent / "a.sig")]


async def test_a_real_child_names_the_file_as_the_tablet_does(db, page, monkeypatch):
    monkeypatch.setattr(Jobs, "run", REAL_RUN)
    error = (await page.send("protocol", "--mine.toml", b"steps = ["))["error"]
    assert error.startswith("--mine.toml is not valid TOML")


async def test_a_protocol_is_in_use_at_once_and_after_a_restart_and_a_bad_one_replaces_none(
    db, page
):
    with running(Config(db)), Client(db) as logger:
        assert "from above" in (await page.send("protocol", "My own.TOML", PROTOCOL))["said"]
        assert "My-own" in logger.request("choices")["protocols"]
        bad = PROTOCOL.replace(b'"photo"', b'"film"')
        with zipfile.ZipFile(io.BytesIO((await page.get("/files/own-files.zip"))[1])) as archive:
            assert archive.read("protocols/My-own.toml") == PROTOCOL
        assert "step 1" in (await page.send("protocol", "My own.toml", bad))["error"]
    assert (db.parent / "protocols/My-own.toml").read_bytes() == PROTOCOL
    with running(Config(db)), Client(db) as logger:
        assert "My-own" in logger.request("choices")["protocols"]


async def test_what_was_taught_can_be_fetched_where_the_config_lies_elsewhere(db, page):
    for folder in ("elsewhere", "profiles"):
        (db.parent / folder).mkdir()
    (path := db.parent / "elsewhere/fieldkit.toml").touch()
    (db.parent / "profiles/spad.txt").write_text("heard")
    with running(load_config(path, db)):
        _, data = await page.get("/files/own-files.zip")
    assert zipfile.ZipFile(io.BytesIO(data)).read("taught/spad.txt") == b"heard"


async def test_a_certificate_enters_the_running_method_and_one_line_of_the_config(db, page):
    (path := db.parent / "fieldkit.toml").write_text(template())
    with running(load_config(path, db)) as logger:
        assert "98.0 %" in (await page.send("certificate", "99.csv", CERTIFICATE))["said"]
        assert set(logger.book.deriver.method.panel.y) == {0.98}
        assert "error" in await page.send("certificate", "99.csv", b"plot\nA1\n")
        assert load_config(path).method.panel == logger.book.config.method.panel
        line = 'panel = "certificates/99.csv"\n'
        assert path.read_text().replace(line, "") == template()

        path.write_text(broken := path.read_text() + "\n[nonsense]\n")
        darker = CERTIFICATE.replace(b"0.98", b"0.9")
        assert "Nothing was changed" in (await page.send("certificate", "50.csv", darker))["error"]
        assert path.read_text() == broken
        assert [x.name for x in db.parent.glob("certificates/*")] == ["99.csv"]


async def test_a_profile_is_used_by_the_instrument_that_is_chosen(db, page):
    def line():
        return logger.request("state")["devices"][0]["settings"].get("line", "")

    with (
        make_simulator("spad", Scene(), speed=0) as spad,
        running(Config(db)),
        Client(db) as logger,
    ):
        logger.request("add_device", name="meter", driver="spad", address=spad.address)
        profile = b'based_on = "spad502"\n[line]\nbaud = 2400\n'
        assert "meter" in (await page.send("profile", "ours.toml", profile))["choices"]
        await page.send("profile", "ours.toml", profile, device="meter")
        until(lambda: "2400" in line())
        again = await page.send("profile", "ours.toml", profile.replace(b"2400", b"4800"))
        assert "ours.toml.before" in again["said"]
        until(lambda: "4800" in line())


async def test_downloads_and_a_lab_table(db, logger, page):
    status, text = await page.get("/files/report.html")
    assert status == 422 and b'role="alert"' in text
    for plot, spad in (("A1", 30), ("A2", 40), ("区画4", 50)):
        logger.request("jump", plot=plot)
        logger.request("spad", text=str(spad))
    until(lambda: not logger.request("state")["computing"])

    book = openpyxl.load_workbook(io.BytesIO((await page.get("/files/plots.xlsx?trial=trial"))[1]))
    assert any("区画4" in row for sheet in book for row in sheet.values)
    assert "区画4" in (await page.get("/files/season.html?day=2000-01-01"))[1].decode()
    assert b"no readings on those days" in (await page.get("/files/season.html?day=2999-01-01"))[1]
    assert b"There is no trial" in (await page.get("/files/readings.csv?trial=--help"))[1]
    (copy := db.parent / "copy.db").write_bytes((await page.get("/files/backup.db"))[1])
    with closing(sqlite3.connect(copy)) as backup:
        assert backup.execute("SELECT sum(value) FROM readings").fetchone() == (120,)
    assert b"verified: 3 readings" in (await page.get("/files/said"))[1]

    table = "plot;chlorophyll (ug/cm2)\nA1;28,5\nA2;41\n区画4;55\n".encode()
    reply = await page.send("lab", "june.csv", table)
    assert (
        "3 values of chlorophyll, from 28.5 to 55" in reply["said"] and "needs 8" in reply["said"]
    )
    assert (db.parent / "lab/june.csv").read_bytes() == table

    logger.request("start_visit", trial="trial", protocol="quick", name="July")
    logger.request("spad", text="35")
    until(lambda: not logger.request("state")["computing"])
    assert "Choose one with --visit" in (await page.send("lab", "june.csv", table))["said"]
    assert b'<input name="visit"' in (await page.get("/files"))[1]
    assert "--visit" not in (await page.send("lab", "june.csv", table, visit="July"))["said"]


async def test_a_photograph_is_a_reading_of_the_plot_that_asked_and_reaches_the_lab(
    db, logger, page
):
    await page.send("protocol", "photos.toml", PROTOCOL)
    logger.request("start_visit", trial="trial", protocol="photos")
    assert logger.request("state")["step"]["action"] == "photo"
    token, photo = logger.request("ask_photo"), photograph(0.25, side_px=900)
    assert len(photo) > 1 << 18, "it should take several pieces"
    logger.request("jump", plot="A2")
    assert "no green cover" in (await page.send("photo", "a", photo[:900], step=token))["error"]
    for _ in range(2):  # as after a reply that was lost
        assert "25 %" in (await page.send("photo", "a", photo, step=token))["said"]
    assert logger.request("marks")["status"]["A1"] == "done"
    old = await page.send("photo", "a", photo, step=logger.request("ask_photo"))
    assert "Take a new one" in old["error"]
    await page.send("photo", "a", photograph(0.5), step="never asked for")

    lab = db.parent / "lab.db"
    for command in (["sync", str(lab)], ["check"], ["reprocess"], ["export"]):
        assert CliRunner().invoke(main, [*command, "--db", str(db)]).exit_code == 0
    rows = [(x["plot"], x["device"], x["trait"], round(x["value"])) for x in rows_of(db)]
    assert rows == [("A1", "camera", "cover_pct", 25), (None, "camera", "cover_pct", 50)]
    out = db.parent / "photos.zip"
    assert CliRunner().invoke(main, ["export", f"--db={lab}", f"--out={out}"]).exit_code == 0
    with zipfile.ZipFile(out) as archive:
        assert archive.read(archive.namelist()[0]) == photo


async def test_a_photograph_keeps_its_plot_across_a_restart_of_the_logger(db, page):
    with running(Config(db)), Client(db) as logger:
        await page.send("protocol", "photos.toml", PROTOCOL)
        logger.request("grid_plan", trial="grass", rows=1, columns=2)
        logger.request("start_visit", trial="grass", protocol="photos")
        token = logger.request("ask_photo")
        logger.request("jump", plot="R1C2")
    with running(Config(db)):
        await page.send("photo", "a", photograph(0.5, side_px=100), step=token)
    assert [(x["plot"], x["step"]) for x in rows_of(db)] == [("R1C1", "from above")]
