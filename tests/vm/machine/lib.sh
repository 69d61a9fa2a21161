# shellcheck shell=bash
# What the x86 and the ARM machine share: a disk with the checkout on it, and boots that each run one command.
# The commands run as root. What they leave in /host/results is copied to $VM_RESULTS, if set.
# shellcheck source=contrib/lib.sh
. contrib/lib.sh

rerun_as_root "Building a root file system" "$0" "$@"
need mke2fs:e2fsprogs
PATH=$PATH:/usr/sbin:/sbin
mkdir -p "$cache"
work=$(mktemp -d "$cache/run.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/host/results"

need_kernel_source() {
    # Debian 12 calls its newer kernel by version; later releases and Ubuntu have one that is new enough.
    local source=linux-source
    if grep -qx 'VERSION_CODENAME=bookworm' /etc/os-release; then source=linux-source-6.12; fi
    need gcc make flex bison bc perl xz:xz-utils bzip2 /usr/include/stdio.h:libc6-dev /usr/include/gelf.h:libelf-dev \
        "/usr/src/$source*.tar.*:$source"
}

# make_disk BASE: a copy of this root with the checkout in /project, once the machine's own `furnish` has had it.
make_disk() {
    local root=$work/disk units=$work/disk/etc/systemd/system unit
    cp -a "$1" "$root"
    copy_checkout "$root/project"
    mkdir -p "$root/host" "$units/multi-user.target.wants"
    cp tests/vm/machine/vm-command.service "$units"
    ln -s ../vm-command.service "$units/multi-user.target.wants/"
    for unit in getty.target console-getty.service serial-getty@.service timers.target; do
        ln -sf /dev/null "$units/$unit"
    done
    furnish "$root"
    mke2fs -q -t ext4 -d "$root" "$work/disk.img" 2G >/dev/null
    rm -rf "$root"
}

# run_in_machine COMMAND QEMU...: QEMU's arguments must use the drive `root` and the folder `host`.
run_in_machine() {
    say "Booting to run: $1"
    echo "$1" >"$work/host/command"
    rm -f "$work/host/status"
    : >"$work/host/output"
    timeout --foreground 4800 "${@:2}" -nodefaults -display none -nic none -no-reboot -m 1G \
        -drive "id=root,file=$work/disk.img,format=raw,if=none,cache=unsafe" \
        -fsdev "local,id=host,path=$work/host,security_model=none" &
    local qemu=$!
    trap 'kill $qemu 2>/dev/null; exit 130' INT TERM
    tail -n +1 -f --pid=$qemu "$work/host/output"
    wait $qemu || die "QEMU failed or timed out. Its console: $(tail -n 40 "$work/console")"
    [ -f "$work/host/status" ] || die "the machine stopped early. Its console: $(tail -n 40 "$work/console")"
    [ -z "${VM_RESULTS:-}" ] || cp -r "$work/host/results/." "$VM_RESULTS"
    return "$(cat "$work/host/status")"
}
