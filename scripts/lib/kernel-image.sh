# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Helpers for the steps that boot a kernel of Debian's with nothing but its image package.

# number FILE OFFSET BYTES
number() {
	od -An -j "$(($2))" -N "$3" -t "u$3" "$1"
}

# Prints the ELF file in a bzImage, whose header says where that is. The kernel's own
# script for this comes only with its source.
unpack_image() {
	local start length
	start=$((($(number "$1" 0x1f1 1) + 1) * 512 + $(number "$1" 0x248 4)))
	# The last four bytes are the unpacked size.
	length=$(($(number "$1" 0x24c 4) - 4))
	# Debian's zstd reads xz as well.
	dd if="$1" iflag=skip_bytes,count_bytes bs=1M skip=$start count=$length status=none | zstd -dc
}

# Reads what "apt-cache show linux-image-amd64" prints, and prints the package that it stands for.
image_package() {
	sed -n 's/^Depends: \(linux-image-[^ ,]*\).*/\1/p'
}

# pack_kernel PACKAGE-FILE: leaves what the step "boot" makes of it, with the guest's
# lib/modules complete, and its configuration in build/.
pack_kernel() {
	local release
	rm -rf build input
	mkdir -p build input/{build/source/scripts,modules/lib/modules}
	dpkg-deb --extract "$1" input/files
	cd input || exit
	release=$(basename files/boot/config-*) && release=${release#config-}
	echo "$release" >release
	cp "files/boot/config-$release" build/.config
	unpack_image "files/boot/vmlinuz-$release" >vmlinuz
	ln -s /usr/bin/cat build/source/scripts/extract-vmlinux
	# depmod would take a minute to unpack all the modules that the guest has no use for.
	mv "$(find files -path "*/lib/modules/$release")" modules/lib/modules
	find "modules/lib/modules/$release/kernel" -regextype egrep -type f \
		! -regex '.*/kernel/(arch|drivers/virtio|fs/(9p|fscache|netfs|overlayfs)|net/9p)/.*' -delete
	depmod -b modules "$release"
	# Debian 12's kernel has this bus as a module.
	echo 'softdep 9pnet_virtio pre: virtio_pci' >>"modules/lib/modules/$release/modules.softdep"
	cd ..

	/src/scripts/steps/boot stock "$PWD/input"
	depmod -b . "$release"
	mv input/build/.config build
	rm -rf input
}
