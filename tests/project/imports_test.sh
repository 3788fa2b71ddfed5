#!/usr/bin/env bash
# Each function that the library imports is called past wrappers, or has a reason in imports.txt.
set -euo pipefail
library=$1
direct=$(sed -n 's/^DIRECT(\(.*\))$/\1/p' "$2/src/api/direct/list.h")
others=$(grep -Ev '^(#|$)' "$(dirname "$0")/imports.txt")

imports=$(nm -D --undefined-only --format=just-symbols "$library" | cut -d@ -f1)
grep -qx mmap <<<"$imports"
if grep -Fvx "$direct" <<<"$imports" | grep -Evx "$others"; then
    echo "add these to src/api/direct/list.h, or with a reason to tests/project/imports.txt" >&2
    exit 1
fi

# A call that the linker did not send to our jump would have a slot in the global offset table.
slots=$(readelf -rW "$library" | awk '/GLOB_DAT|JUMP_SLOT/ { print $5 }' | cut -d@ -f1)
grep -qx mmap <<<"$slots"
if grep -Fx "$direct" <<<"$slots"; then
    echo "these are still called through the dynamic linker" >&2
    exit 1
fi
