#!/usr/bin/env bash
# Installs, moves the tree, and uses it in every way; then the same from the .deb and the tarball.
set -euo pipefail
build_tree=$1
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

pkg_config_consumers() {
    local library_directory source flags
    library_directory=$(dirname "$(find "$1" -name libmymalloc.a)")
    read -ra flags < <(PKG_CONFIG_LIBDIR=$library_directory/pkgconfig pkg-config --cflags --libs mymalloc)
    for source in cc:in_c.c c++:in_cxx.cpp; do
        local compile=("${source%:*}" "$consumer/${source#*:}" '-Wl,--as-needed')
        "${compile[@]}" "${flags[@]}" -Wl,-rpath,"$library_directory" -o shared
        "${compile[@]}" -Wl,-Bstatic "${flags[@]}" -Wl,-Bdynamic -o static
        "${compile[@]}" -static "${flags[@]}" -o fully_static
        readelf -d shared | grep -q 'NEEDED.*libmymalloc\.so\.1\]' || fail "no soname"
        runs_on_mymalloc ./shared
        runs_on_mymalloc ./static
        runs_on_mymalloc ./fully_static
    done
}

use_tree() {
    runs_on_mymalloc "$1/bin/mymalloc" cat /dev/null
    pkg_config_consumers "$1"
    for section in 1 3; do
        grep -q "\"$("$1/bin/mymalloc" --version)\"" "$1/share/man/man$section/mymalloc.$section"
    done
}

DESTDIR=$scratch/staged cmake --install "$build_tree" --prefix /opt/first >/dev/null
mv staged/opt/first moved
use_tree "$scratch/moved"
cmake_consumer ./found -DWAY=find_package -DCMAKE_PREFIX_PATH="$scratch/moved"

mv moved "two words"
runs_on_mymalloc "two words/bin/mymalloc" cat /dev/null

cpack --config "$build_tree/CPackConfig.cmake" -B "$scratch/packages" >/dev/null
dpkg-deb --field packages/mymalloc_*.deb Depends | grep -q '^libc6' || fail "the .deb needs libc6"
dpkg-deb --extract packages/mymalloc_*.deb deb
use_tree "$scratch/deb/usr"
mkdir tarball
tar -xf packages/mymalloc-*.tar.gz -C tarball --strip-components=1
use_tree "$scratch/tarball"
