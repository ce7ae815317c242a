#!/usr/bin/env bash
# Install histopt as its users do, in empty environments outside the checkout, and solve the example:
# once from a wheel, with the install and the home folder read-only, and once from a git URL.
# The wheel's app solves it too.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
unset PYTHONPATH PYTHONPYCACHEPREFIX NUMBA_CACHE_DIR

# Commit the tree as it stands, so that work in progress is checked and ignored files stay out.
snapshot() {
    git init --quiet --initial-branch main "$scratch/source"
    local git=(git --git-dir "$scratch/source/.git" --work-tree "$checkout")
    "${git[@]}" add --all
    "${git[@]}" -c user.name=check -c user.email=check@example.invalid commit --quiet --no-gpg-sign -m Snapshot
    git -C "$scratch/source" reset --quiet --hard
}

enter() {
    mkdir -p "$1"/{user/home,tmp,work}
    cd "$1"
    "$python" -m venv user/env
}

# Run a command that cannot write to the folder "user". Permissions do not bind root, but a mount does.
read_only() {
    if [ "$(id -u)" != 0 ]; then
        chmod -R a-w user
        "$@"
    elif unshare --mount mount --bind -o ro user user 2>/dev/null; then
        unshare --mount sh -c 'mount --bind -o ro user user && ! touch user/probe 2>/dev/null && exec "$@"' - "$@"
    else
        echo "Root may not mount here, so only the home folder is unwritable."
        rm -r user/home && touch user/home
        "$@"
    fi
}

# Any arguments are a command to run each step under.
solve_example() {
    local histopt=(env -u XDG_CACHE_HOME HOME="$PWD/user/home" TMPDIR="$PWD/tmp" user/env/bin/histopt)
    "$@" "${histopt[@]}" example work/demo
    "$@" "${histopt[@]}" solve work/demo --out work/results
    for file in plan.json sites.csv assignment.csv plan.xlsx report.html; do
        test -s "work/results/$file"
    done
    test -f user/env/lib/python*/site-packages/histopt/py.typed
}

from_wheel() {
    enter "$scratch/wheel"
    user/env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$scratch/source"
    user/env/bin/pip install --quiet dist/histopt-*.whl
    solve_example read_only
    test -n "$(find tmp -name '*.kernel')"
    read_only env -u XDG_CACHE_HOME HOME="$PWD/user/home" TMPDIR="$PWD/tmp" \
        "$python" "$checkout/tools/check_app.py" user/env/bin/histopt app work/studies --no-browser
}

from_git() {
    enter "$scratch/git"
    user/env/bin/pip install --quiet "git+file://$scratch/source"
    solve_example
    test -n "$(find user/home/.cache/histopt -name '*.kernel')"
}

snapshot
# Each spends most of its time on one core, installing and compiling, so they run side by side.
from_wheel >"$scratch/wheel.log" 2>&1 &
wheel=$!
from_git >"$scratch/git.log" 2>&1 &
git=$!
status=0
for way in wheel git; do
    if wait "${!way}"; then outcome=passed; else outcome=FAILED status=1; fi
    cat "$scratch/$way.log"
    echo "== The install from $way $outcome."
done
exit $status
