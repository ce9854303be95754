# Sourced by the set-up scripts, in the checkout. Each use_* function makes its venv if need be and activates it.

DEBIAN_PACKAGES=(python3-slepc4py-real python3-petsc4py-real python3-slepc4py python3-petsc4py
    python3-mpi4py openmpi-bin python3-venv)

say() { printf '%s\n' "$*" >&2; }
die() { say "$*"; exit 1; }

# use_wheels [EXTRA]: .venv, with MPICH from its wheel. Needs neither root nor a compiler.
use_wheels() {
    make_venv .venv "${PYTHON:-python3}"
    install_project ".[mpich${1:+,$1}]"
}

# use_debian: .venv-debian, on the system's Open MPI, PETSc and SLEPc.
use_debian() {
    make_venv .venv-debian /usr/bin/python3 --system-site-packages
    ln -sf /usr/bin/mpirun.openmpi .venv-debian/bin/mpirun  # ahead of any other MPI on PATH
    ln -sf /usr/bin/mpiexec.openmpi .venv-debian/bin/mpiexec
    # The system's petsc4py loads only with the major version of NumPy that it was built for.
    install_project ".[test]" "$(/usr/bin/python3 -I -c \
        'import numpy; print("numpy==" + numpy.__version__.split(".")[0] + ".*")')"
}

# provide_debian_packages [MORE...]: installs what is missing of these and DEBIAN_PACKAGES, or fails and prints why it cannot.
provide_debian_packages() {
    command -v apt-get >/dev/null || { echo "this system has no apt-get"; return 1; }
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120)
    for package in "${DEBIAN_PACKAGES[@]}" "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        sudo -n true 2>/dev/null || { echo "it takes root to run: apt-get install ${missing[*]}"; return 1; }
        apt=(sudo -n "${apt[@]}")
    fi
    say "Installing system packages: ${missing[*]}"
    "${apt[@]}" update >&2 || true  # one stale source need not stop the install
    "${apt[@]}" install -y --no-install-recommends --no-remove "${missing[@]}" >&2 ||
        { echo "apt-get could not install ${missing[*]}"; return 1; }
}

# make_venv FOLDER PYTHON [OPTION...]
make_venv() {
    local folder=$1 python=$2
    shift 2
    case $folder in /*) ;; *) folder=$PWD/$folder ;; esac
    if ! "$folder/bin/python" -m pip --version >/dev/null 2>&1; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
            die "swlhpc needs Python 3.10 or later; name one with PYTHON=/path/to/python"
        say "Making $folder"
        # Debian's Python lacks ensurepip until root installs python3-venv, but any pip can fill a bare venv.
        "$python" -m venv "$@" "$folder" >/dev/null 2>&1 ||
            { "$python" -m venv --without-pip "$@" "$folder" &&
                "$python" -m pip --python "$folder/bin/python" install -q pip; } ||
            die "$python cannot make a venv with pip; install python3-venv, or set PYTHON to another Python"
    fi
    export VIRTUAL_ENV=$folder PATH=$folder/bin:$PATH
    hash -r
}

# install_project REQUIREMENT...: does nothing if the same was installed from the same setup.cfg and place.
install_project() {
    local stamp
    stamp=$VIRTUAL_ENV/installed-$({ pwd; echo "$@"; cat setup.cfg; } | cksum | cut -d ' ' -f 1)
    [ ! -e "$stamp" ] || return 0
    say "Installing swlhpc and its libraries into $VIRTUAL_ENV"
    python -m pip install -q --disable-pip-version-check --prefer-binary -e "$@"
    touch "$stamp"
}
