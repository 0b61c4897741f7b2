#!/bin/sh
# The kernels' tests and a short demo on an emulated Cortex-A72, the Raspberry Pi 4's processor.
# Needs Debian and its qemu-user-static, but not root: packages are only unpacked into build/arm.
set -eu
cd "$(dirname "$0")/../../.."
arm=$PWD/build/arm
root=$arm/root
python=$root/usr/bin/python

arm_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1 \
        -o APT::Sandbox::User="$(id -un)" -o Dir::State="$arm/apt" -o Dir::Cache="$arm/apt" \
        -o Dir::State::status="$arm/apt/status" -o Dir::Etc::SourceList="$arm/apt/sources.list" \
        -o Dir::Etc::SourceParts=- "$@"
}

unpack_python() {
    mkdir -p "$arm/apt/lists/partial" "$arm/apt/archives/partial" "$root"
    : >"$arm/apt/status"
    # shellcheck disable=SC2016
    apt-get indextargets --format 'deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(REPO_URI) $(RELEASE) main' \
        'Label: Debian' 'Identifier: Packages' 'Component: main' | sort -u >"$arm/apt/sources.list"
    [ -s "$arm/apt/sources.list" ] || fail "apt knows no Debian mirror. Run apt-get update first."
    arm_apt update
    arm_apt install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in "$arm"/apt/archives/*.deb; do
        dpkg-deb --extract "$package" "$root"
    done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
    # With -0, sys.executable is this script, so that Python can start another Python.
    cat >"$python" <<END
#!/bin/sh
export PYTHONPATH='$arm/site'
exec qemu-aarch64-static -cpu cortex-a72 -L '$root' -0 '$python' '$root/usr/bin/python3' "\$@"
END
    chmod +x "$python"
}

arm_pip() {
    version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
        .venv/bin/pip install --quiet --upgrade --no-compile --target "$arm/site" --only-binary :all: \
        --python-version "$version" --platform manylinux2014_aarch64 \
        --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 "$@"
}

fail() {
    echo "$1" >&2
    exit 1
}

command -v qemu-aarch64-static >/dev/null || fail "Install qemu-user-static first."
[ -x "$python" ] || unpack_python
if [ -z "$(find "$arm/site.stamp" -newer pyproject.toml -newer constraints.txt 2>/dev/null)" ]; then
    arm_pip . hypothesis pytest pytest-asyncio pytest-timeout scipy
    touch "$arm/site.stamp"
else
    arm_pip --no-deps .
fi

export NUMBA_CACHE_DIR="$arm/numba"
export HOST_PYTHON="$PWD/.venv/bin/python"
cp tests/box/arm/xleaf.py "$arm/site"
"$python" -c 'import platform; print(platform.machine(), platform.python_version())'
"$python" -m pytest -q --timeout 3600 -o cache_dir="$arm/pytest" tests/box/arm/neon.py \
    tests/core/models/test_leaf.py tests/core/models/test_canopy.py tests/core/test_indices.py \
    tests/core/retrieval/test_leaves.py tests/core/retrieval/test_canopies.py \
    tests/core/retrieval/test_estimate.py

cd "$arm"
rm -f demo.db*
"$python" -m fieldkit demo --headless --plots 2 --db demo.db
"$python" -m fieldkit check --db demo.db
