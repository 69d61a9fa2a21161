# shellcheck shell=bash
# Shared by the scripts in this folder.

say() { echo "==> $*" >&2; }
die() { echo "${0##*/}: $*" >&2 && exit 1; }

install_packages() {
    command -v apt-get >/dev/null ||
        die "these are missing: $*. Install them (the names are Debian's), and run this again."
    local as_root=()
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || die "these are missing: $*. As root, run: apt-get install $*"
        as_root=(sudo)
    fi
    say "Installing with apt-get: $*"
    "${as_root[@]}" apt-get update -qq >&2 || say "Some package lists could not be updated; trying with the rest"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# Each argument is COMMAND or /FILE, then :PACKAGE unless the package is named as the command is.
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
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11} ""; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    if [ -z "$python" ]; then
        [ -z "${PYTHON:-}" ] || die "$PYTHON is not Python 3.11 or newer; set PYTHON to one that is"
        install_packages python3.11 python3.11-venv
        python=python3.11
    fi
    "$python" -c 'import ensurepip' 2>/dev/null || install_packages "${python##*/}-venv"
}

# What it takes to compile systemd-python.
need_systemd_headers() {
    need gcc pkg-config /usr/include/stdio.h:libc6-dev /usr/include/systemd/sd-daemon.h:libsystemd-dev
    need_python
    need "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h:${python##*/}-dev"
}
