"""Builds a plain Debian system, as a disk image with its kernel beside it."""

import shlex

from tests.box.emulated.tools import require, run

PACKAGES = [
    "linux-image-cloud-amd64",
    "systemd-sysv",
    "udev",
    "dbus",
    "e2fsprogs",
    # What the manual asks for.
    "python3-venv",
    "polkitd",
    "sudo",
    # The terminal in which the screen runs.
    "tmux",
    # It makes fsync do nothing, for the control.
    "libeatmydata1",
]
# The agent lives on the supplies disk, so that a change to it needs no new image.
AGENT_UNIT = """\
[Unit]
Description=The agent of `make box`
RequiresMountsFor=/supplies /mnt/stick
# The host says when the agent is ready, and so can look at the disks before the logger does.
Before=fieldkit.service fieldkit-web.service

[Service]
Type=notify
NotifyAccess=all
TimeoutStartSec=infinity
ExecStart=/usr/bin/python3 -B /supplies/guest/agent.py

[Install]
WantedBy=multi-user.target
"""
FSTAB = """\
/dev/vda / ext4 defaults,noatime 0 1
/dev/vdb /mnt/stick ext4 defaults,noatime 0 2
/dev/vdc /supplies ext4 ro 0 0
"""
FILES = {
    "etc/hostname": "box\n",
    "etc/hosts": "127.0.0.1 localhost box\n",
    "etc/fstab": FSTAB,
    "etc/pip.conf": "[global]\nno-index = true\nfind-links = /supplies/wheels\n",
    "etc/sudoers.d/owner": "owner ALL=(ALL) NOPASSWD: ALL\n",
    "etc/systemd/system/agent.service": AGENT_UNIT,
}


def mirrors():
    """The lines of a sources.list for the Debian release and mirror that this machine uses."""
    lines = run(
        *("apt-get", "indextargets", "--format", "deb $(REPO_URI) $(RELEASE) main"),
        *("Label: Debian", "Identifier: Packages", "Component: main"),
    ).splitlines()
    require(lines, "apt knows no Debian mirror. Run apt-get update first.")
    return sorted(set(lines))


def build(folder):
    """Leaves card.qcow2, stick.qcow2, vmlinuz, initrd.img and python-version in the folder."""
    sources = mirrors()
    release = min((line.split()[2] for line in sources), key=len)
    out = shlex.quote(str(folder))
    hooks = [
        *(f'printf %s {shlex.quote(text)} >"$1/{name}"' for name, text in FILES.items()),
        'mkdir "$1/mnt/stick" "$1/supplies"',
        'chroot "$1" systemctl enable agent.service',
        'chroot "$1" useradd --create-home --shell /bin/bash owner',
        f"copy-out /boot {out}",
        'chroot "$1" python3 -V >"$1/etc/python-version"',
        f"copy-out /etc/python-version {out}",
    ]
    run(
        *("mmdebstrap", "--variant=apt", "--architectures=amd64"),
        f"--include={','.join(PACKAGES)}",
        *(f"--customize-hook={hook}" for hook in hooks),
        *(release, folder / "root", *sources),
        within_s=3600,
    )
    for name in ("vmlinuz", "initrd.img"):
        next((folder / "boot").glob(f"{name}-*")).rename(folder / name)
    _make_disk(folder / "card.qcow2", "8G", "-d", folder / "root")
    _make_disk(folder / "stick.qcow2", "2G")
    run("rm", "-r", "--one-file-system", folder / "root", folder / "boot")


def _make_disk(image, size, *options):
    raw = image.with_suffix(".raw")
    run("mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", *options, raw, size)
    run("qemu-img", "convert", "-O", "qcow2", raw, image)
    raw.unlink()
