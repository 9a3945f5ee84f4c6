# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Runs in an installed system that has just booted, and prints NAME=VALUE lines.
# The arguments name further things to try.
shopt -s nullglob extglob

drivers() {
	local loaded=(@(intel|ivt)_uncore)
	echo "$1=${loaded[*]}"
}

count() {
	local count uptime
	count=$(perf stat -x , -e ivt_cbo_0/event=0x34/ sleep 1 2>&1)
	read -r uptime _ </proc/uptime
	echo "count=${count%%,*}"
	echo "uptime=$uptime"
}

service() {
	echo "service=$(systemctl is-active ivtstat)"
	# At Debian's level, 3, the service's CAP_PERFMON is not enough.
	echo 2 >/proc/sys/kernel/perf_event_paranoid
	systemctl start ivtstat
	until exec 3<>/dev/tcp/127.0.0.1/9762; do
		sleep 0.5
		systemctl --quiet is-active ivtstat || return
	done 2>/dev/null
	# In two pieces, as a slow network might deliver it.
	{ printf 'GET /metrics HTTP/1.0\r\n' && sleep 0.5 && printf '\r\n'; } >&3
	echo "metric=$(grep -m 1 ^ivt_memory_read_bytes_total <&3)"
}

# Tries the package's ivtstat and the one in /opt.
programs() {
	local binary
	for binary in /{usr/bin,opt}/ivtstat; do
		echo "list $binary=$($binary list memory | grep -m 1 mem_bw_reads)"
		$binary stat -m memory -I 200ms --format csv -o /tmp/run.csv sleep 1
		echo "report $binary=$($binary report /tmp/run.csv -o - | grep -om 1 '<svg')"
		rm /tmp/run.csv
	done
}

# Has both listen on a name that /etc/hosts has, and on one that nobody has.
names() {
	local binary line
	echo "resolvers=$(grep ^hosts: /etc/nsswitch.conf)"
	echo '127.0.0.9 exporter' >/etc/hosts
	echo 'nameserver 127.0.0.1' >/etc/resolv.conf
	for binary in /{usr/bin,opt}/ivtstat; do
		exec 3< <(exec $binary serve -m memory --listen exporter 2>&1)
		line=$(grep -m 1 serving <&3)
		kill $! && wait $!
		echo "known $binary=$line"
		line=$($binary serve -m memory --listen absent.invalid 2>&1)
		echo "unknown $binary=$? ${line//$'\n'/ }"
	done
}

unit() {
	echo "complaints=$(systemd-analyze verify --man=no ivtstat.service 2>&1 | tr '\n' ' ')"
	service
}

# Then puts an unsigned copy in the module's place, and has udev try again.
lockdown() {
	local file
	echo "lockdown=$(</sys/kernel/security/lockdown)"
	echo "taint=$(<ivt_uncore/taint)"
	echo "signer=$(modinfo -F signer ivt_uncore)"
	file=$(modinfo -n ivt_uncore)
	xz -dc "$file" >/tmp/module && strip -g /tmp/module && xz -0 -C crc32 </tmp/module >"$file"
	rmmod ivt_uncore
	echo "unsigned=$(modprobe ivt_uncore 2>&1)"
	echo intel_uncore >/run/vm/module
	udevadm trigger --settle --action=add /sys/devices/system/cpu/cpu0
	drivers fallback
}

cd /sys/module || exit
echo "release=$(</proc/sys/kernel/osrelease)"
drivers drivers
for part; do
	$part
done
