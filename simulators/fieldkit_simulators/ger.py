"""A GER 1500, 2600 or 3700. No protocol is public: every byte here is our invention.

So is the trigger, which no shipped profile holds. `driver_options` supplies it, as an owner would.
"""

import struct
from pathlib import Path

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit_simulators.scene import Scene
from fieldkit_simulators.terminal import TerminalSimulator

_SILICON_NM = np.linspace(345.0, 1052.0, 512)
_WAVELENGTH_NM = {
    1500: _SILICON_NM,
    2600: np.concatenate([_SILICON_NM, np.linspace(1063.0, 2498.0, 128)]),
    3700: np.concatenate([_SILICON_NM, np.linspace(1060.0, 2500.0, 135)]),
}
_TRIGGER = "?"
_FULL_SCALE = 65535
_GAIN_OF_3700_TEXT = 8  # a real 3700's files reach 430,690
_NOISE_COUNTS = 2.0
_INTEGRATIONS_MS = (160, 80, 40, 20, 10, 5)
_SCAN_S = 1.0


class GerSimulator(TerminalSimulator):
    """Sets its own integration time and takes its own dark off. Sends text, or `binary` scans."""

    def __init__(
        self,
        scene: Scene,
        *,
        speed: float = 1.0,
        model: int = 1500,
        binary: bool = False,
        listen_only: bool = False,
    ) -> None:
        super().__init__(scene, speed=speed)
        if not isinstance(model, int) or model not in _WAVELENGTH_NM:
            raise FieldkitError(f"The GER simulator's model is 1500, 2600 or 3700, not {model!r}.")
        self.wavelength_nm: Floats = _WAVELENGTH_NM[model].round(2)
        self._model, self._binary, self._listen_only = model, binary, listen_only
        self._gain = _GAIN_OF_3700_TEXT if model == 3700 and not binary else 1
        self._noise = np.random.default_rng(abs(scene.seed))
        self._scans = 0

    def start(self) -> None:
        super().start()
        self.driver_options["profile"] = base = (
            "ger-binary" if self._binary else f"ger{self._model}"
        )
        if not self._listen_only:
            self.use_profile(
                f'based_on = "{base}"\n[dialogue]\ntrigger = "{_TRIGGER}"\n'
                f"[record]\nfull_scale = {_FULL_SCALE * self._gain}\n"
            )
        if self._binary:
            path = Path(self.address).with_name("unit.sig")
            rows = "".join(f"{nm:.2f}  1.00  1.00\n" for nm in self.wavelength_nm)
            path.write_text(f"///GER SIGNATUR FILE///\ndata=\n{rows}", encoding="ascii")
            self.driver_options["wavelength_file"] = str(path)

    def receive(self, data: bytes) -> None:
        for _ in range(data.count(_TRIGGER.encode())):
            self.press()

    def press(self) -> None:
        self._scans = self._scans % 0xFFFF + 1
        integration_ms, counts = self._measure()
        if self._binary:
            body = struct.pack(f"<HH{len(counts)}H", self._scans, integration_ms, *counts)
            scan = b"\xa5\x5a" + body + struct.pack("<H", sum(body) & 0xFFFF)
        else:
            rows = [f"{nm:.2f} {n}" for nm, n in zip(self.wavelength_nm, counts, strict=True)]
            title = f"SCAN {self._scans} INTEGRATION {integration_ms}"
            scan = "\r\n".join([title, *rows, "END", ""]).encode()
        self.send(scan, after_s=_SCAN_S)

    def _measure(self) -> tuple[int, list[int]]:
        nm = self.wavelength_nm
        counts_per_radiance_ms = np.where(
            nm <= _SILICON_NM[-1], 6000 * np.exp(-(((nm - 700) / 330) ** 2)), 12000
        )
        counts_per_ms = counts_per_radiance_ms * np.nan_to_num(self.scene.radiance(nm))
        fitting = (ms for ms in _INTEGRATIONS_MS if ms * counts_per_ms.max() < 0.9 * _FULL_SCALE)
        integration_ms = next(fitting, _INTEGRATIONS_MS[-1])
        counts = self._noise.normal(counts_per_ms * integration_ms, _NOISE_COUNTS)
        counts = self._gain * np.clip(counts.round(), 0, _FULL_SCALE)
        return integration_ms, counts.astype(int).tolist()
