# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Where things are, and how to run programs of the Debian root.

CHECKOUT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=$(realpath -m "${IVT_CACHE:-/var/cache/ivt_uncore}")
ROOT=$CACHE/trixie
# shellcheck source=scripts/lib/in-root.sh
. "$CHECKOUT/scripts/lib/in-root.sh"

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit "${FAILURE:-1}"
}

# The command prefix that runs a binary of the root on the host, with the
# root's libraries and no privilege. $1: a further directory of libraries.
loader() {
	local libs=$ROOT/usr/lib/x86_64-linux-gnu
	# shellcheck disable=SC2034 # read by the caller
	LOADER=("$libs/ld-linux-x86-64.so.2" --library-path "$libs${1:+:$1}")
}

# Starts this script again through sudo, unless it already runs as root.
become_root() {
	((EUID != 0)) || return 0
	if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || sudo -v 2>/dev/null; }; then
		die "building in $CACHE needs root, and sudo is not available: run this as root"
	fi
	local own=IVT_ANNOUNCED,IVT_CACHE,IVT_MIRROR,IVT_STRESS,IVT_SOAK
	exec sudo --preserve-env=$own,http_proxy,https_proxy,no_proxy "$0" "$@"
}
