# Sourced by the scripts in this folder: finds the checkout, and makes virtual environments for it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=${PYTHON:-python3}
CPU_TORCH="torch==2.13.0+cpu"
export PIP_DISABLE_PIP_VERSION_CHECK=1

say() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }
fail() { say "$@"; exit 1; }

require_python() {
    "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "needs Python 3.11 or newer; install it, or name it in PYTHON"
    "$PYTHON" -c 'import ensurepip' 2>/dev/null ||
        fail "Python cannot make virtual environments; on Debian or Ubuntu: apt install python3-venv"
}

# install_cpu_torch PYTHON: left to itself, pip takes a CUDA build of several GB on Linux.
install_cpu_torch() {
    "$1" -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("torch"))' && return
    [[ $(uname) == Linux ]] || return 0
    "$1" -m pip install --quiet "$CPU_TORCH" 2>/dev/null && return
    # pip has no such build unless it was set up to look for one. uv knows where PyTorch keeps them.
    "$1" -m pip install --quiet uv && "$1" -m uv pip install --quiet --torch-backend cpu torch ||
        say "found no CPU build of torch, so pip will take the larger default one"
}

# enter_environment FOLDER [EXTRAS]: installs the checkout there, builds its kernels, and puts it on the PATH.
enter_environment() {
    require_python
    say "setting up $1"
    "$ROOT/$1/bin/python" -m pip --version >/dev/null 2>&1 || "$PYTHON" -m venv --clear "$ROOT/$1"
    export PATH="$ROOT/$1/bin:$PATH"
    install_cpu_torch python
    (cd "$ROOT" && python -m pip install --quiet --editable ".${2:+[$2]}")
}
