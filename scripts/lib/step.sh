# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Helpers for the scripts in scripts/steps, which run inside the Debian root.

set -euo pipefail
MAKEFLAGS=-j$(nproc)
export MAKEFLAGS
# Huge pages save the compilers many page faults.
export GLIBC_TUNABLES=glibc.malloc.hugetlb=1

# apt-get, one at a time, after finishing whatever an interruption left undone.
apt_get() {
	flock /build/.apt sh -ec 'dpkg --configure -a; apt-get update
		apt-get -y --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "$@"
		apt-get clean' sh "$@"
}

# Takes the work directory $1 for this script alone, and mirrors the given paths
# of the checkout into it. Only files whose content differs get a new time, so
# that make and cargo rebuild the right things whichever checkout came before.
enter_work_dir() {
	local dir=/build/work/$1
	shift
	mkdir -p "$dir"
	exec 8>"$dir.lock"
	flock 8
	(cd /src && rsync -rlpR --checksum --delete --exclude=target --exclude='.*.cmd' \
		--exclude='*.o' --exclude='*_generated.*' "$@" "$dir")
	cd "$dir" || exit
}

# The Cargo workspace. Some of its crates compile files of the module.
enter_tools() {
	enter_work_dir tools .cargo Cargo.toml Cargo.lock tools rust
}

# build_tools PACKAGE FILE...: builds a package, and leaves these files of it here.
build_tools() {
	local out=$PWD
	enter_tools
	cargo build --locked --release --package "$1"
	(cd tools/target/release && cp "${@:2}" "$out")
}
