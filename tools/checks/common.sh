# What the checks share. Source it from a script in this folder.
root=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../..
root=$(readlink -f "$root")

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

apt_get() { as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends "$@"; }

# Installs Debian packages, unless they are all there.
need() {
    [[ $(dpkg-query -W -f '${Status}\n' "$@" 2>/dev/null | grep -c 'ok installed') == "$#" ]] && return
    echo "installing with apt-get: $*"
    apt_get update
    apt_get install "$@" >/dev/null
}
