# shellcheck shell=bash
# Sourced by the other tools. Everything here writes to standard error only.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${LEOLINK_BUILD:-$root/build}

# A list in tools/packages has one Debian package a line, then a command that finds it elsewhere.
listed() { sed -E '/^(#|$)/d' "$root/tools/packages/$1.txt"; }

# The first python3 on PATH is often not the one that GNU Radio was built for.
find_python() {
    for python in /usr/bin/python3 $(type -ap python3); do
        if "$python" -c 'import gnuradio' 2>/dev/null; then return; fi
    done
    python=python3
}
imports() { "$python" -c "import $1"; }
header() { printf '#include <%s>\n' "$1" | c++ -E -x c++ -; }

need_packages() {
    local missing=() package probe
    if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
        local present
        present=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p')
        while read -r package probe; do
            [[ $'\n'$present$'\n' == *$'\n'$package$'\n'* ]] || missing+=("$package")
        done < <(listed "$1")
        ((${#missing[@]})) || return 0
        echo "Installing ${missing[*]}"
        local as_root=(env DEBIAN_FRONTEND=noninteractive)
        if ((EUID)); then
            command -v sudo >/dev/null || fail "as root, run: apt-get install ${missing[*]}"
            as_root=(sudo "${as_root[@]}")
        fi
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" apt-get install -qq -y --no-install-recommends "${missing[@]}"
    else
        find_python
        while read -r package probe; do
            eval "$probe" >/dev/null 2>&1 || missing+=("$package")
        done < <(listed "$1")
        ((${#missing[@]} == 0)) || fail "install these first (Debian's names): ${missing[*]}"
    fi
} >&2 </dev/null

# build_project [-DOPTION=VALUE ...]: quiet unless there is work to do.
build_project() {
    mkdir -p "$build"
    (
        if command -v flock >/dev/null; then flock 9; fi
        if (($#)) || [[ ! -f $build/build.ninja ]]; then
            cmake -S "$root" -B "$build" -G Ninja -Wno-dev "$@" >"$build/configure.log" 2>&1 ||
                { cat "$build/configure.log"; fail "CMake could not configure the build"; }
        fi
        [[ -f $build/built ]] || echo "Building in $build; the first time takes a few minutes"
        ninja -C "$build" -j "$(compile_jobs)" >"$build/build.log" 2>&1 ||
            { cat "$build/build.log"; fail "the build failed"; }
        touch "$build/built"
    ) 9>"$build/lock"
} >&2 </dev/null

# A compiler takes up to a gigabyte on the bindings, which a small Raspberry Pi has only once.
compile_jobs() {
    local cores gigabytes
    cores=$(getconf _NPROCESSORS_ONLN)
    gigabytes=$(awk '/MemTotal/ { print int($2 / 1e6) }' /proc/meminfo 2>/dev/null || echo "$cores")
    echo $((gigabytes < 1 ? 1 : gigabytes < cores ? gigabytes : cores))
}

# need_venv NAME VENV_OPTIONS PIP_OPTIONS: $build/venv-NAME, holding tools/pypi/NAME.txt.
need_venv() {
    local venv=$build/venv-$1 wanted=$root/tools/pypi/$1.txt
    cmp -s "$wanted" "$venv/holds.txt" && return
    find_python
    # shellcheck disable=SC2086
    "$python" -m venv --clear $2 "$venv"
    # shellcheck disable=SC2086
    "$venv/bin/pip" install --quiet --disable-pip-version-check $3 -r "$wanted"
    cp "$wanted" "$venv/holds.txt"
} >&2 </dev/null

fail() {
    echo "leolink: $1" >&2
    exit 1
}
