#!/usr/bin/env bash
# The library exports the whole malloc family, C++'s operators and its own names, and nothing else.
# It needs only glibc.
set -euo pipefail
library=$1
here=$(dirname "$0")

nm -D --defined-only "$library" | awk '{ print $3 }' | LC_ALL=C sort | diff "$here/exports.txt" -

family='(__libc_)?(malloc|free|calloc|realloc|reallocarray|memalign|p?valloc|mallinfo|mallopt)'
family+='|posix_memalign|aligned_alloc|free_(aligned_)?sized|cfree|mallinfo2'
family+='|malloc_(usable_size|trim|stats|info)'
operators='_Z(n[wa]m|d[la]Pvm?)(St11align_val_t)?(RKSt9nothrow_t)?'
if grep -Evx "$family|$operators|show_alloc_mem.*|mymalloc_.*" "$here/exports.txt"; then
    echo "these names may not be exported" >&2
    exit 1
fi

if readelf -d "$library" | grep NEEDED | grep -Ev '\[(libc\.so|ld-linux)'; then
    echo "the library may depend on glibc alone" >&2
    exit 1
fi

if nm -D --undefined-only "$library" | grep -E ' U (_Z|__cxa_|__gxx_|_Unwind_)'; then
    echo "the library may name a C++ runtime's symbols only weakly" >&2
    exit 1
fi

# It may allocate, so thread-local variables must not go through it.
if nm -D --undefined-only "$library" | grep __tls_get_addr; then
    exit 1
fi
