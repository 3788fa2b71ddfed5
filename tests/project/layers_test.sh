#!/usr/bin/env bash
# A folder of src/ includes only from itself and the folders before it in the order of the layers.
set -euo pipefail
cd "$2/src"

base='base|base/options|base/output'
launcher="$base|tools/symbols|tools/demangle|launcher|launcher/view"
layers=(
    core/policy core/pages core/heap core/large core/cache core/block
    tools/symbols tools/demangle tools/inspect tools/scan tools/guard tools/profile tools/debug
    tools/leaks tools/modes tools/service
)

declare -A may_include=(
    [base]=$base [base/options]=$base [base/output]=$base
    [region]="$base|region" [region/archive]="$base|region"
    [launcher]="$launcher" [launcher/view]="$launcher"
)
allowed=$base
for layer in "${layers[@]}"; do
    allowed+="|$layer"
    may_include[$layer]=$allowed
done
may_include[api/direct]="$allowed|api/direct"
may_include[api]="$allowed|region|api/direct|api"
may_include[api/cxx]="${may_include[api]}|api/cxx"

status=0
for folder in $(find . -name '*.[ch]' -printf '%h\n' | cut -c3- | sort -u); do
    allowed=${may_include[$folder]:?"src/$folder has no place in the layer order"}
    # The public headers stand apart from the layers.
    if grep -Hn '#include "' "$folder"/*.[ch] |
        grep -Ev "\"(($allowed|mymalloc)/[a-z_0-9]+|mymalloc)\.h\""; then
        echo "src/$folder may include only from: $allowed" >&2
        status=1
    fi
done
exit $status
