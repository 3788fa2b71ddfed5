# shellcheck shell=bash
# Shared by the scripts: finding the project, installing what is missing, and building.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

say() {
    echo "${0##*/}: $*" >&2
}

# A probe is a command's name, an absolute path, or a header in angle brackets.
is_present() {
    case $1 in
    /*) compgen -G "$1" >/dev/null ;;
    \<*) echo "#include $1" | cc -E - >/dev/null 2>&1 ;;
    *) command -v "$1" >/dev/null ;;
    esac
}

# Runs a command as root, if that takes no password.
as_root() {
    if [[ $EUID == 0 ]]; then "$@"; else sudo -n "$@"; fi
}

# require PROBE=PACKAGE...: installs the Debian packages whose probes fail, or names them and exits.
require() {
    local need missing=()
    for need in "$@"; do
        is_present "${need%=*}" || missing+=("${need##*=}")
    done
    if [[ ${#missing[@]} == 0 ]]; then
        return
    fi
    if ! command -v apt-get >/dev/null || ! as_root true 2>/dev/null; then
        say "please install these packages (Debian names): ${missing[*]}"
        exit 1
    fi
    say "installing ${missing[*]}"
    as_root apt-get update -qq </dev/null >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >&2
}

require_toolchain() {
    require cc=gcc cmake=cmake make=make '<stdlib.h>=libc6-dev'
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local output
    if ! output=$("$@" 2>&1 </dev/null); then
        echo "$output" >&2
        return 1
    fi
}

# build DIRECTORY TARGET [CMAKE_OPTION...]
build() {
    local directory=$1 target=$2
    shift 2
    mkdir -p "$directory"
    {
        flock 9 # both ends of a pipe may be scripts that build
        # Configuring again takes a second, and matters only for new options or new packages.
        if [[ ! -f $directory/Makefile || $# != 0 || $target == all ]]; then
            quietly cmake -S "$root" -B "$directory" "$@" || return
        fi
        quietly cmake --build "$directory" --target "$target" --parallel "$(nproc)"
    } 9>"$directory/.lock"
}
