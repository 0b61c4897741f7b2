"""Whatever a program asks on the socket, it gets a result or a refusal, and the day goes on."""

import json
import logging
import math
import random
from contextlib import closing

import pytest

from fieldkit.logger.api import server
from tests.logger.stateful.operator import Operator
from tests.logger.stateful.world import PLOTS, TRAITS, World

# These leave the world: they end the logger, or open a file or an address that they are given.
LEFT_OUT = {"stop", "switch_off", "restart", "add_device", "import_plan"}
TEXTS = ["", " ", "\0", "\ud800", "'; --", "[b]", "٣", "nan", "1e999", "42,5", "-1", "x" * 20_000]
NUMBERS = [0, -1, 1, 3, 2**63, 10**400, 0.5, 1.8e9, 1e308, -1e308, math.inf, math.nan]
SENSIBLE = {
    "trial": ["trial", "other"],
    "protocol": ["own"],
    "plot": PLOTS,
    "device": list(TRAITS),
    "which": ["all", "flagged", "unassigned"],
    "metric": ["chl_ug_cm2"],
    "pattern": ["serpentine"],
}


def any_value(chance, name, hint, ids):
    """Mostly of the right type, or few requests would get past the check of types."""
    if name in SENSIBLE and chance.random() < 0.6:
        return chance.choice(SENSIBLE[name])
    text = chance.choice(chance.choice([TEXTS, ids]))
    values = [None, True, False, text, text, chance.choice(NUMBERS), [], [text], [text, *ids[:2]]]
    fitting = [each for each in values if server.fits(each, hint)]
    return chance.choice(fitting if fitting and chance.random() < 0.95 else [*values, {text: []}])


def ask_at_random(world, chance, count):
    """Gives the requests that were accepted at least once."""
    socket, accepted = world.logger._server, set()
    ids = [row[0] for x in ("readings", "frames", "visits") for row in newest(world, x)]
    public = sorted(op for op in socket._handlers.keys() - LEFT_OUT if not op.startswith("_"))
    for _ in range(count):
        op = chance.choice(public)
        signature, hints = socket._parameters[op]
        request = {"op": op} | {
            name: any_value(chance, name, hints[name], ids)
            for name, each in signature.parameters.items()
            if each.default is each.empty or chance.random() < 0.5
        }
        line = json.dumps(request).encode()
        reply = json.loads(server._line(world.loop.run_until_complete(socket._answer(line, None))))
        assert "The request failed" not in reply.get("error", ""), f"{line[:300]}: {reply}"
        accepted |= {op} if reply["ok"] else set()
        world.now_s += chance.choice([0.1, 3])
        world.tick()
        assert server._line(world.ask("state")), line[:300]
        assert not world.logger.book.held, line[:300]
    return accepted


def newest(world, table):
    return world.other.execute(f"SELECT id FROM {table} ORDER BY id DESC LIMIT 8").fetchall()


@pytest.mark.parametrize(
    "seeds", [range(1), pytest.param(range(1, 30), marks=pytest.mark.soak)], ids=["few", "many"]
)
def test_no_request_makes_the_logger_fail_or_hold_rows(tmp_path, caplog, seeds):
    caplog.set_level(logging.CRITICAL, "fieldkit")
    accepted = set()
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        with pytest.MonkeyPatch.context() as patch, closing(World(folder, patch)) as world:
            operator = Operator(world, chance := random.Random(seed))
            for _ in range(60):
                operator.act()
            operator.mend_disk()
            accepted |= ask_at_random(world, chance, 600)
    assert accepted >= {"note", "void", "move", "redo", "route", "start_visit", "readings"}
