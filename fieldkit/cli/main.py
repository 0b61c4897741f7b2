"""The `fieldkit` command: the list of its subcommands, and where each lives."""

import io
import sys

import click

from fieldkit.cli.groups import LazyGroup

_COMMANDS = {
    "analyze": "spectra:analyze",
    "backup": "box:backup",
    "benchmark": "box:benchmark",
    "calibrate": "calibrate:calibrate",
    "check": "records:check",
    "compile": "box:compile_kernels",
    "cover": "cover:cover",
    "demo": "demo:demo",
    "doctor": "box:doctor",
    "export": "export:export",
    "image": "image:image",
    "import": "records:import_",
    "indices": "spectra:indices",
    "init": "service:init",
    "inspect": "spectra:inspect",
    "plan": "plan:plan",
    "probe": "probe:probe",
    "publish": "sync:publish",
    "readings": "readings:readings",
    "report": "report:report",
    "reprocess": "records:reprocess",
    "run": "service:run",
    "serial": "serial:serial",
    "serve": "screens:serve",
    "simulate": "simulate:simulate",
    "status": "service:status",
    "stop": "service:stop",
    "sync": "sync:sync",
    "tui": "screens:tui",
}


@click.group(
    cls=LazyGroup, homes=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="fieldkit-logger")
def main() -> None:
    """Log spectra and chlorophyll in the field. Start with `fieldkit demo`."""
    # Windows would write redirected output in a code page that lacks most names and symbols.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
