"""What must be true of the box after every boot, whatever ended the last one."""

import json

from tests.box.emulated.box import DATA, LAB, OLD_BACKUP, STORE
from tests.box.emulated.tools import require, say


def start_and_audit(box, in_flight=0):
    """Lets a booted box start, and compares its store, lab and backups with the ledger."""
    # A second sign of where the cut fell, though a young file may have gone with the page cache.
    if unfinished := box.shell(f"find {DATA} {LAB}* -name '*partial' -o -name lab.db-journal"):
        say(f"  Unfinished, from this cut or an earlier one: {' '.join(unfinished.split())}")
    _audit_lab_and_backups(box)
    box.let_services_start()
    box.await_logger()
    audit_store(box, in_flight)
    require(box.service("NRestarts") == "0", "The logger did not start at its first attempt.")
    box.await_sync()
    (lab,) = contents(box, LAB).values()
    in_lab = box.ledger.compare("The lab", lab["readings"], box.ledger.synced)
    require(len(in_lab) == box.ledger.synced, "The lab has readings that the store lacks.")


def audit_store(box, in_flight=0):
    (store,) = contents(box, STORE).values()
    box.ledger.compare_store(store["readings"], in_flight)
    verdict = box.as_owner("fieldkit check")
    require(f"whole, with {len(store['readings'])} readings" in verdict, f"`check` says: {verdict}")
    require(".damaged" not in box.shell(f"ls {DATA}"), "The store had to be salvaged.")
    require_clean_log(box)


def require_clean_log(box):
    """Of all boots. journalctl may complain of a file that a cut has torn, and reads the rest."""
    log = box.shell("journalctl --output cat --unit 'fieldkit*' || true")
    require("fieldkit.service" in log, f"The log cannot be read:\n{log}")
    require("Traceback" not in log, f"The log has a traceback:\n{log}")


def contents(box, paths):
    """The format and the readings of each file, by its path. SQLite must find each one whole."""
    script = f"shopt -s nullglob; python3 -IS /supplies/guest/contents.py {paths}"
    files = json.loads(box.shell(script))
    for path, file in files.items():
        require(file["integrity"] == "ok", f"{path} is damaged: {file['integrity']}")
        require(not file["corrections"], f"{path} has voided or moved a reading.")
    return files


def _audit_lab_and_backups(box):
    """Before the logger starts, since its first sync would make up for what the lab has lost."""
    ledger = box.ledger
    # Copies are read, so that it is fieldkit that has to recover the real files.
    box.shell(
        f"shopt -s nullglob; mkdir /run/found; "
        f"cp {LAB}* {DATA}/backups/*.db {STORE}.format-1-* /run/found; rm -f /run/found/*partial*"
    )
    files = contents(box, "/run/found/*.db /run/found/*.format-1-*")
    in_lab = ledger.compare("The lab", files.pop("/run/found/lab.db")["readings"], ledger.synced)
    if len(in_lab) > ledger.synced:
        say("  The lab has readings from a sync that was never acknowledged.")
    _audit_safety_copies(box, [files[path] for path in files if ".format-1-" in path])
    backups = sorted(path for path in files if path.endswith(".db"))
    newest = files[backups[-1]]["readings"] if backups else []
    ledger.compare("The newest backup", newest, ledger.backed_up)
    for path, copy in files.items():
        require(copy["readings"], f"The copy {path} is empty.")
        ledger.compare(path, copy["readings"], min(len(copy["readings"]), len(ledger.readings)))


def _audit_safety_copies(box, copies):
    """Each migration first copies the old release's store, and no copy may lack a reading."""
    (old,) = contents(box, OLD_BACKUP).values()
    require(copies, "The migration left no safety copy.")
    for copy in copies:
        box.ledger.compare("A safety copy", copy["readings"], len(old["readings"]))
