"""Taking up protocols, profiles and a certificate that arrive while the logger runs."""

import asyncio
from dataclasses import replace
from pathlib import Path
from typing import Any

from fieldkit.config.settings import Config, load_config
from fieldkit.errors import FieldkitError
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.set_up import SetUp


def config_file(config: Config) -> Path:
    """The config's path. A logger that has none keeps what the tablet sends beside its store."""
    return (config.path or Path(f"{config.db}.toml")).resolve()


class OwnFiles:
    """Answers the requests about these files. Other changes to the config wait for a restart."""

    def __init__(self, book: Logbook, set_up: SetUp) -> None:
        self._book, self._set_up = book, set_up

    async def resume(self, *, is_stale: bool) -> None:
        """Read the config again at start, where it may lack what the tablet sent.

        It is stale where it was read before a salvage, and so perhaps before an upload.
        """
        config = self._book.config
        if (is_stale or config.path is None) and config_file(config).exists():
            try:
                await self.read_again()
            except (FieldkitError, OSError) as error:
                self._book.warnings["own files"] = f"{error} What the tablet sent is not in use."

    def where(self) -> dict[str, Any]:
        """The config's file, and the instruments that could take a profile."""
        specs = [each.spec for each in self._book.instruments.values()]
        return {
            "config": str(config_file(self._book.config)),
            "folder": str(self._book.config.folder.resolve()),
            "devices": {x.name: [x.driver, x.options.get("profile")] for x in specs},
        }

    async def read_again(self) -> None:
        book = self._book
        path = book.config.path or config_file(book.config)
        fresh = await asyncio.to_thread(load_config, path, book.config.db)
        method = replace(book.config.method, panel=fresh.method.panel)
        protocols = {**book.config.protocols, **fresh.protocols}
        book.config = replace(book.config, protocols=protocols, method=method)
        book.load_calibrations()
        book.warnings.pop("own files", None)

    async def use_profile(self, device: str, path: str) -> None:
        if self._book.day.look().scan:
            raise FieldkitError("A scan is under way. Send the profile again once it is saved.")
        spec = self._book.instruments.named(device).spec
        options = spec.options | {"profile": path, "simulated": spec.simulated}
        await self._set_up.add_device(device, spec.driver, spec.address, options)
