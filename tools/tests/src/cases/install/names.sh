# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Arguments: ROOT BINARY...
#
# Runs in the usual guest. Has each ivtstat of that system listen on a name that
# /etc/hosts has, and on one that nobody has.
root=$1
mount --rbind /sys "$root/sys"
mount --bind /proc "$root/proc"
test -e "$root/usr/lib/x86_64-linux-gnu/libnss_myhostname.so.2"
echo 'hosts: myhostname files' >"$root/etc/nsswitch.conf"
echo '127.0.0.9 exporter' >"$root/etc/hosts"
echo 'nameserver 127.0.0.1' >"$root/etc/resolv.conf"

for binary in "${@:2}"; do
	exec 3< <(exec chroot "$root" "$binary" serve --metrics memory --listen exporter 2>&1)
	server=$!
	head -n 1 <&3 | grep . || { wait $server || echo "$binary ended with status $?" >&2; exit 1; }
	echo "libraries: $(grep -c '\.so' /proc/$server/maps)"
	kill $server
	wait $server || true

	chroot "$root" "$binary" serve --metrics memory --listen absent.invalid 2>&1 | cut -d : -f 1,2
	echo "status: ${PIPESTATUS[0]}"
done
