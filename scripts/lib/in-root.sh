# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The surroundings of every step of the set-up. A change here makes them all run again.

# Runs a command inside the root, with the checkout read-only at /src. The
# mounts live in a private namespace, so removing the cache never follows one.
in_root() {
	local name keep=()
	for name in http_proxy https_proxy no_proxy; do
		[[ -z ${!name:-} ]] || keep+=("$name=${!name}")
	done
	# shellcheck disable=SC2016 # expanded by the inner shell
	unshare --mount --propagation private sh -ec '
		root=$1 checkout=$2
		shift 2
		mount -t proc proc "$root/proc"
		mount --rbind /dev "$root/dev"
		mount --bind -o ro "$checkout" "$root/src"
		for file in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
			[ -e "$file" ] || continue
			# By a rename, as another step may be reading or copying it.
			install -D -m 644 "$file" "$root$file.$$"
			mv -f "$root$file.$$" "$root$file"
		done
		exec chroot "$root" "$@"
	' sh "$ROOT" "$CHECKOUT" /usr/bin/env -i HOME=/root LANG=C.UTF-8 \
		PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "${keep[@]}" "$@"
}
