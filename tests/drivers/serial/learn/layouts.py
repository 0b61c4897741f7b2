"""A grammar of made-up instruments. It knows how to print records, and nothing of the learner."""

import math
import random
import struct
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from operator import xor


@dataclass
class Made:
    driver: str
    banner: bytes
    records: list[bytes]
    values: list[list[float]]
    """What each record truly holds, in the display's unit."""
    shown: list[str]
    signature: list[list[float]] | None = None


def make(seed, count=54):
    dice = random.Random(seed)
    return dice.choices([text_meter, binary_meter, text_ger, binary_ger], [15, 1, 2, 2])[0](
        dice, count
    )


def readings(dice, count):
    """Four ordinary records to learn from, and then anything that the display can show."""
    if dice.random() < 0.65:
        limits = [(150, 650)] * 4 + [(-99, 99), (100, 999), (1000, 1999)] * count
        values = [[dice.randint(*limit) / 10] for limit in limits[:count]]
        return "spad", 1, values, [f"{value:.1f}" for (value,) in values[:4]]
    bands = dice.choice([5, 8])
    limits = [(200, 6000)] * 4 + [(-300, 999), (0, 12000)] * count
    values = [[dice.randint(*limit) / 100 for _ in range(bands)] for limit in limits[:count]]
    return "cropscan", 2, values, [f"{value:.2f}" for value in values[0]]


def number_printer(dice, places, mark, fixed):
    kind = dice.choice(["point", "point", "point", "implied", "short", "exponent"])
    width = places + 4 + (kind == "implied" and dice.random() < 0.5)
    pad = dice.choice([f"{width}", f"0{width}", f"+0{width + 1}", f"={width + 1}"])
    if fixed:
        kind = dice.choice(["point", "implied"])
    elif dice.random() < 0.5:
        pad = dice.choice(["", "", "+", f"<{width}"])
    if kind == "short" and mark == ",":
        kind = "point"
    return {
        "point": lambda v: f"{v:{pad}.{places}f}".replace(".", mark),
        "implied": lambda v: f"{round(v * 10**places):{pad}d}",
        "short": lambda v: f"{v:g}",
        "exponent": lambda v: f"{v:.4E}".replace(".", mark),
    }[kind]


def side_fields(dice, mark):
    first = dice.choice([1, 1, 7, 95, 990])
    began = datetime(2026, dice.randint(1, 12), dice.randint(1, 28), dice.randint(7, 14), 50)
    counter = dice.choice(["{}", "{:4}", "{:04}", "No.{}", "#{:03}", "N={}", "N{:4}"])
    date = dice.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%Y", "%Y%m%d"])
    clock = dice.choice(["%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%H%M%S"])
    fields = [
        lambda n: counter.format(first + n),
        lambda n: f"{began + timedelta(days=n // 5 * 9):{date}}",
        lambda n: f"{began + timedelta(seconds=n * 431):{clock}}",
        lambda n: f"T{dice.uniform(-5 if n > 3 else 5, 35):.1f}C".replace(".", mark),
        lambda n: f"{dice.randint(200, 1100)}",
        lambda n: "OK",
        lambda n: "SPAD-502",
    ]
    return dice.sample(fields, dice.choice([0, 1, 1, 2, 3, 4]))


def text_meter(dice, count):
    driver, places, values, shown = readings(dice, count)
    mark = dice.choice("..,")
    packed = dice.random() < 0.1
    between = "" if packed else dice.choice([" ", "  ", ",", ", ", ";", "\t", "|", " : ", "/"])
    number = number_printer(dice, places, mark, fixed=packed)
    label, unit = dice.choice([("", "")] * 3 + [("SPAD ", ""), ("V=", ""), ("R", ""), ("", " %")])
    fields = [lambda n: f"{n + 1:03}"] if packed else side_fields(dice, mark)
    if between == "," == mark:
        number = lambda v: f"{v:.{places}f}".replace(".", ",")  # noqa: E731
    fields.insert(
        len(fields) if packed else dice.randint(0, len(fields)),
        lambda n: label + between.join(map(number, values[n])) + unit,
    )
    opening, end = dice.choice(
        [("", "\r\n")] * 4
        + [("", "\r"), ("", "\n"), ("", "\n\r"), ("$", "\r\n"), ("\x02", "\x03")]
        + [("\x02", "\x03\r\n"), ("<", ">"), ("{", "}\n"), ("", "\r\n\r\n"), ("", "\0")]
    )
    check = dice.choice([None] * 5 + [lambda b: reduce(xor, b), lambda b: ~sum(b) & 255])
    title = dice.choice([None] * 8 + ["SAMPLE {}"]) if end == "\r\n" else None

    def record(n):
        body = between.join(field(n) for field in fields)
        body += f"*{check(body.encode()):02X}" if check else ""
        return ((title.format(n + 1) + end if title else "") + opening + body + end).encode()

    banner = dice.choice(["", "", "READY", "METER V1.20 (C) 1998", "No,Value"])
    banner = (banner + end).encode() if banner else b""
    return Made(driver, banner, [record(n) for n in range(count)], values, shown)


def binary_wrapper(dice, order):
    marker = dice.choice([b"\xaa\x55", b"\x02", b"\xff\xfe\x01"])
    counter = dice.choice(["", "B", "H"])
    closing = dice.choice(["sum", "xor", "end", "sum and end"])

    def wrap(n, body):
        body = marker + (struct.pack(order + counter, n + 1) if counter else b"") + body
        if "sum" in closing:
            body += struct.pack(order + "H", sum(body[len(marker) :]) & 0xFFFF)
        if closing == "xor":
            body += bytes([reduce(xor, body)])
        return body + (b"\x03" if "end" in closing else b"")

    return wrap


def binary_meter(dice, count):
    driver, places, values, shown = readings(dice, count)
    order, kind = dice.choice("<>"), dice.choice("hhif")
    wrap = binary_wrapper(dice, order)
    sent = [[v if kind == "f" else round(v * 10**places) for v in each] for each in values]
    bodies = [struct.pack(f"{order}{len(each)}{kind}", *each) for each in sent]
    return Made(driver, b"", [wrap(n, body) for n, body in enumerate(bodies)], values, shown)


def spectra(dice, count, top):
    """Short ones, to be quick. The unit's file is of some other scan."""
    nm = [round(350 + 7.31 * i + 0.004 * i * i, 2) for i in range(dice.randint(90, 110))]

    def scan():
        height, peak = dice.uniform(0.1, 0.9) * top, dice.uniform(550, 850)
        curve = (height * (0.03 + math.exp(-(((x - peak) / 220) ** 2))) for x in nm)
        return [round(counts + dice.gauss(0, top / 4000)) for counts in curve]

    return nm, [scan() for _ in range(count)], list(zip(nm, scan(), scan(), strict=True))


def text_ger(dice, count):
    nm, scans, signature = spectra(dice, count, dice.choice([4000, 60_000, 430_000]))
    end, between = dice.choice(["\r\n", "\r", "\n"]), dice.choice([" ", "\t", ",", "; "])
    title = dice.choice(["SCAN {n}", "#{n} 12:0{m}:00", "DATA", "GER 1500{end}scan= {n}{end}data="])
    footer, across = dice.choice(["", "END", "*"]), dice.choice([8, 10, 200])
    rows = dice.choice(
        [
            lambda s: [f"{x:.2f}{between}{v}" for x, v in zip(nm, s, strict=True)],
            lambda s: [f"{i:4}{between}{x:7.1f}{between}{s[i]:7}" for i, x in enumerate(nm)],
            lambda s: [f"{v}" for v in s],
            lambda s: [between.join(map(str, s[i : i + across])) for i in range(0, len(s), across)],
        ]
    )
    records = [
        end.join(
            [title.format(n=n + 8, m=n % 10, end=end), *rows(scan), footer][
                : None if footer else -1
            ]
        )
        + end
        for n, scan in enumerate(scans)
    ]
    banner = dice.choice(["", f"READY V2.1{end}"]).encode()
    return Made("ger", banner, [each.encode() for each in records], scans, [], signature)


def binary_ger(dice, count):
    order, kind = dice.choice("<>"), dice.choice("HHhif")
    _, scans, signature = spectra(dice, count, {"H": 60_000, "h": 30_000}.get(kind, 430_000))
    wrap = binary_wrapper(dice, order)
    bodies = [struct.pack(f"{order}{len(scan)}{kind}", *scan) for scan in scans]
    return Made("ger", b"", [wrap(n, body) for n, body in enumerate(bodies)], scans, [], signature)
