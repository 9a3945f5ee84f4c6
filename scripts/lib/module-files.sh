# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# All that it takes to build the module.
MODULE_SCRIPTS=(scripts/{build-module,check-kernel,dkms-build,rust-metadata}
	scripts/lib/{distribution,kernel,series,toolchain}.sh)
MODULE_FILES=(.clippy.toml Kbuild Makefile include rust "${MODULE_SCRIPTS[@]}")
