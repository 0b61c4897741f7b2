#!/bin/sh
# Installs or upgrades fieldkit as a service. `make box` runs this under a live systemd.
set -eu
umask 022

usage="Usage: install.sh [--root FOLDER] [--environment FOLDER]
Installs or upgrades fieldkit as a service. Data and config are kept.
  --root FOLDER         Lay the files out under this folder, and start nothing.
  --environment FOLDER  Use this virtual environment, which has fieldkit, and build none."
here=$(cd "$(dirname "$0")" && pwd)
services="fieldkit.service fieldkit-web.service fieldkit-backup.service"
enabled="fieldkit.service fieldkit-web.service fieldkit-backup.timer"
root=
environment=

fail() {
    echo "$1" >&2
    exit 1
}

is_root() {
    [ "$(id -u)" = 0 ]
}

read_options() {
    while [ $# -gt 0 ]; do
        case $1 in
        -h | --help) echo "$usage" && exit ;;
        esac
        [ -n "${2:-}" ] || fail "$usage"
        case $1 in
        --root) root=$(realpath -m "$2") ;;
        --environment) environment=$(realpath -m "$2") ;;
        *) fail "$usage" ;;
        esac
        shift 2
    done
    root=${root%/}
    opt=$root/opt/fieldkit
}

check_machine() {
    [ -n "$root" ] || is_root || fail "Run this with sudo, or try it with --root FOLDER."
    [ -n "$root" ] || [ -d /run/systemd/system ] || fail "systemd does not run this machine."
    [ "$(getconf LONG_BIT)" = 64 ] || fail "fieldkit needs a 64-bit system."
    [ -z "$environment" ] || return 0
    python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "fieldkit needs Python 3.11 or later, with venv: sudo apt install python3-venv"
}

# There are two environments, so that an upgrade that fails leaves the one in use as it is.
build_environment() {
    environment=$opt/a
    [ "$(readlink "$opt/current" || true)" != a ] || environment=$opt/b
    python3 -m venv --clear "$environment"
    # Unlike pip's flag --constraint, these variables also pin the tools that build fieldkit.
    (cd "$here/.." && PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
        "$environment/bin/pip" install --quiet ".[lab]")
}

# This also proves that the new environment runs, before anything that is in use is replaced.
write_default_config() {
    rm -f "$opt/default.toml"
    "$environment/bin/fieldkit" init --config "$opt/default.toml" 2>/dev/null ||
        fail "$environment/bin/fieldkit does not run. What was installed before is still in use."
}

install_files() {
    units=$root/etc/systemd/system
    install -D -m 755 "$here/launcher.sh" "$root/usr/local/bin/fieldkit"
    install -D -m 644 "$here/sysusers.conf" "$root/etc/sysusers.d/fieldkit.conf"
    install -D -m 644 "$here/tmpfiles.conf" "$root/etc/tmpfiles.d/fieldkit.conf"
    install -D -m 644 -t "$root/etc/udev/rules.d" "$here/77-fieldkit.rules"
    install -D -m 644 -t "$root/usr/share/polkit-1/rules.d" "$here/50-fieldkit.rules"
    install -D -m 644 -t "$units" "$here"/*.service "$here"/*.timer
    for service in $services; do
        install -D -m 644 -t "$units/$service.d" "$here/confinement.conf"
    done
}

make_user_and_folders() {
    systemd-sysusers ${root:+"--root=$root"} fieldkit.conf
    systemd-tmpfiles ${root:+"--root=$root"} --create fieldkit.conf
}

compile_kernels() {
    (cd / && runuser -u fieldkit -- \
        env NUMBA_CACHE_DIR=/var/cache/fieldkit "$environment/bin/fieldkit" compile)
}

switch_over() {
    # The services are enabled only the first time, so that one which its owner disabled stays so.
    if [ ! -L "$opt/current" ]; then
        # shellcheck disable=SC2086
        systemctl ${root:+"--root=$root"} --quiet enable $enabled
    fi
    # The environment is on the disk before one rename makes it the current one.
    sync -f "$opt"
    ln -sfn "${environment#"$opt"/}" "$opt/next"
    mv -T "$opt/next" "$opt/current"
}

start() {
    udevadm control --reload
    udevadm trigger --subsystem-match=tty
    systemctl daemon-reload
    for unit in $enabled; do
        if systemctl --quiet is-enabled "$unit"; then
            systemctl restart "$unit"
        fi
    done
    if [ "${SUDO_USER:-root}" != root ]; then
        usermod -aG fieldkit,dialout "$SUDO_USER"
    fi
    command -v pkaction >/dev/null ||
        echo "To switch the box off from the screen: sudo apt install polkitd" >&2
    echo "fieldkit is running. Log in again, and then run: fieldkit doctor"
}

read_options "$@"
check_machine
mkdir -p "$opt"
[ -n "$environment" ] || build_environment
write_default_config
install_files
if is_root; then
    make_user_and_folders
fi
if [ -n "$root" ]; then
    switch_over
    echo "fieldkit is laid out under $root."
else
    compile_kernels
    switch_over
    start
fi
