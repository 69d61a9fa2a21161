# shellcheck shell=bash
# Shell functions for the project's scripts. Source it from the top of the checkout.

say() { echo "==> $*" >&2; }
die() { echo "${0##*/}: $*" >&2 && exit 1; }

project_version() { sed -n 's/^__version__ = "\(.*\)"/\1/p' daemon/backlightd/__init__.py; }

install_packages() {
    command -v apt-get >/dev/null ||
        die "these are missing: $*. Install them (the names are Debian's), and run this again."
    local sudo=()
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || die "these are missing: $*. As root, run: apt-get install $*"
        sudo=(sudo)
    fi
    say "Installing with apt-get: $*"
    # The lock lets scripts that run side by side install one at a time.
    local locked=(flock "$(command -v apt-get)" "${sudo[@]}")
    "${locked[@]}" apt-get update -qq >&2 || say "Some package lists could not be updated; trying with the rest"
    "${locked[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# need THING...: installs whatever is missing. A THING is a command or the path of a file, followed by a colon and
# its Debian package unless the two have the same name. For example: need gcc Xvfb:xvfb /usr/include/stdio.h:libc6-dev
need() {
    local missing=() each thing
    for each in "$@"; do
        thing=${each%%:*}
        case $thing in
        /*) compgen -G "$thing" >/dev/null ;;
        *) PATH=$PATH:/usr/sbin:/sbin command -v "$thing" >/dev/null ;;
        esac || missing+=("${each#*:}")
    done
    [ ${#missing[@]} -eq 0 ] || install_packages "${missing[@]}"
}

# Sets $python to an interpreter that is new enough and can make a venv.
need_python() {
    [ -n "${PYTHON:-}" ] || need python3
    for python in ${PYTHON:-python3 python3.15 python3.14 python3.13 python3.12 python3.11} ""; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    if [ -z "$python" ]; then
        [ -z "${PYTHON:-}" ] || die "$PYTHON is not Python 3.11 or newer; set PYTHON to one that is"
        install_packages python3.11 python3.11-venv
        python=python3.11
    fi
    "$python" -c 'import ensurepip' 2>/dev/null || install_packages "${python##*/}-venv"
}

need_compiler() {
    need_python
    need gcc /usr/include/stdio.h:libc6-dev \
        "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h:${python##*/}-dev"
}

need_arm_compiler() {
    need arm-linux-gnueabihf-gcc:gcc-arm-linux-gnueabihf /usr/arm-linux-gnueabihf/include/stdio.h:libc6-dev-armhf-cross
}

# What it takes to compile systemd-python.
need_systemd_headers() {
    need_compiler
    need pkg-config /usr/include/systemd/sd-daemon.h:libsystemd-dev
}

# rerun_as_root REASON COMMAND...: unless this is root, runs the command again through sudo, in place of this one.
rerun_as_root() {
    [ "$(id -u)" -ne 0 ] || return 0
    command -v sudo >/dev/null || die "$1 needs root"
    say "$1 needs root; asking sudo"
    exec sudo env VM_CACHE="${VM_CACHE:-/var/cache/backlightd-vm}" VM_RESULTS="${VM_RESULTS:-}" \
        DEBIAN_MIRROR="${DEBIAN_MIRROR:-}" "${@:2}"
}

cache=${VM_CACHE:-${XDG_CACHE_HOME:-${HOME:-/root}/.cache}/backlightd-vm}

# cached NAME BUILDER FILES...: prints the folder that BUILDER makes from these files, building it if need be.
# The files' contents are the cache's key, so they must include every script that has a say in the result.
cached() (
    shopt -s inherit_errexit
    set -e
    folder=$cache/$1.$(cat "${@:3}" | sha256sum | cut -c -12)
    mkdir -p "$cache"
    exec {lock}>"$cache/$1-lock"
    flock "$lock"
    if [ ! -d "$folder" ]; then
        rm -rf "${cache:?}/$1".*
        "$2" "$folder.new" >&2
        mv "$folder.new" "$folder"
    fi
    echo "$folder"
)

# copy_checkout FOLDER: without what was built or cached in it.
copy_checkout() {
    mkdir -p "$1"
    # tar exits with 1 if a folder changes while it is read, as when tests that run meanwhile add a __pycache__.
    { tar -c --exclude=__pycache__ --exclude='*.so' --exclude='./.*' --exclude=./dist . || [ $? = 1 ]; } |
        tar -x --no-same-owner -C "$1"
    chmod -R a+rX "$1"
}
