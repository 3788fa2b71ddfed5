#!/usr/bin/env bash
# Real programs give the same output on the library as on glibc. Missing ones are named and left out,
# and the test then counts as skipped.
set -euo pipefail
library=$1
source_tree=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

seq 1 400000 | awk '{ print ($1 * 7919) % 1000003, $1 }' >numbers

run_python3() {
    PYTHONMALLOC=malloc python3 -c '
import concurrent.futures, hashlib, json, subprocess
def work(n):
    table = {str(i): [i] * (i % 17) for i in range(n * 3000)}
    return hashlib.sha1(json.dumps(table).encode()).hexdigest()
with concurrent.futures.ThreadPoolExecutor(4) as pool:
    print(list(pool.map(work, range(8))), subprocess.check_output(["echo", "forked"]))'
}

run_perl() {
    perl -ane '$seen{$F[0] % 5000} .= $F[1]; END { print "$_ $seen{$_}\n" for sort keys %seen }' numbers
}

run_git() (
    export GIT_CONFIG_GLOBAL=/dev/null
    rm -rf repository
    git init -q -b main repository
    cp -r "$source_tree/src" numbers repository
    cd repository
    git add .
    git -c user.name=test -c user.email=test@example.invalid commit -q -m test
    git gc -q --aggressive
    git fsck --strict
    git ls-tree -r HEAD
    git grep --threads=2 -c chunk
)

run_sqlite3() {
    sqlite3 :memory: 'create table t(a, b)' '.separator " "' '.import numbers t' \
        'create index i on t(a)' 'select a % 100, count(*), max(b) from t group by 1'
}

run_gcc() {
    gcc -O2 -S -D_GNU_SOURCE -I"$source_tree/src" "$source_tree/src/core/heap/heap.c" -o -
}

run_g++() {
    g++ -O1 -S -x c++ - -o - <<<'#include <map>
#include <string>
std::map<std::string, int> count(std::map<std::string, int> m) { ++m["a"]; return m; }'
}

run_node() {
    node -e '
const zlib = require("zlib"), text = require("fs").readFileSync("numbers");
Promise.all([1, 3, 5].map(level => new Promise(done => zlib.gzip(text, {level}, (_, z) => done(z)))))
    .then(all => console.log(all.map(z => z.length), text.toString().split("\n").sort()[1000]));'
}

run_sort() {
    sort --parallel=2 -n numbers
}

run_xz() {
    xz -T2 -1 --block-size=1MiB -c numbers | tee packed | xz -T2 -d
    cksum <packed
}

missing=0
for program in python3 perl git sqlite3 gcc g++ node sort xz; do
    if ! command -v "$program" >/dev/null; then
        echo "$program: not installed, so not tried"
        missing=1
        continue
    fi
    LD_DEBUG=bindings LD_PRELOAD=$library "$program" --version >/dev/null 2>bindings.log
    grep -q "to $library .*symbol \`malloc'" bindings.log
    "run_$program" >expected 2>&1
    LD_PRELOAD=$library "run_$program" >actual 2>&1
    test -s expected
    cmp expected actual
    echo "$program: same output"
done
if ((missing)); then
    exit 77
fi
