# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
METADATA ?= $(CURDIR)/build/metadata
PREFIX ?= /usr/local
DKMS ?= $(shell PATH="$$PATH:/usr/sbin" command -v dkms)
CARGO ?= cargo
CARGO_TARGET_DIR ?= $(CURDIR)/tools/target

IVTSTAT := $(CARGO_TARGET_DIR)/release/ivtstat
# Paths reach the recipes by the environment, where no character is special.
export CARGO_TARGET_DIR DESTDIR IVTSTAT KDIR METADATA PREFIX

space := $(subst ,, )
ivtstat_target := $(subst $(space),\ ,$(IVTSTAT))

.PHONY: modules check-kernel tools static install uninstall deb clean distclean clean-cache run test \
	test-all test-kernels mutants bench docs lint help

modules:
	+@scripts/build-module "$$KDIR" "$$METADATA"

check-kernel:
	@scripts/check-kernel "$$KDIR" "$$METADATA" --report

tools: $(ivtstat_target)

# A rule for the file, so that root needs no cargo after a user's "make tools".
$(ivtstat_target): $(wildcard Cargo.*) \
		$(shell find tools/ivtstat tools/libivtstat tools/pmu tools/hw rust/hw* -type f 2>/dev/null)
	$(CARGO) build --locked --release --package ivtstat
	@touch "$$IVTSTAT"

static:
	@scripts/static

# DKMS builds the module by itself. It has no part in an installation into DESTDIR.
installing_dkms = $(if $(DESTDIR),,$(DKMS))

install: $(if $(installing_dkms),,modules) tools
	@scripts/install "$$KDIR" '$(installing_dkms)'

uninstall:
	@scripts/uninstall '$(installing_dkms)'

deb:
	@scripts/deb

clean:
	find . \( -path ./tools -o -path ./build \) -prune -o -type f \( -name '*.o' -o -name '*.ko' \
		-o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' -o -name '*_generated.*' \
		-o -name layout.s -o -name Module.symvers -o -name modules.order \) -exec rm {} +

distclean: clean
	rm -rf build tools/target

clean-cache:
	@scripts/clean-cache

run:
	@scripts/vm -- scripts/demo

test:
	@scripts/test --set quick

test-all:
	@scripts/test

test-kernels:
	@scripts/test --set kernels

mutants:
	@scripts/mutants

bench:
	@scripts/bench

docs:
	@scripts/docs

lint:
	@scripts/lint

help:
	@echo 'make [KDIR=DIR]    build the module, for the running kernel or the one in DIR'
	@echo 'make check-kernel  say whether that kernel will do, and what to install for it'
	@echo 'make tools         build ivtstat'
	@echo 'make static        build ivtstat as one file that runs on any distribution: build/ivtstat'
	@echo 'make deb           build the Debian packages, in build/deb'
	@echo 'make install       install the module and ivtstat without a package'
	@echo 'make uninstall     undo that'
	@echo 'make run           show the module at work on an emulated Xeon'
	@echo 'make test          run the quick tests: on the host, KUnit, and perf on an emulated machine'
	@echo 'make test-kernels  test the module on each kernel series'
	@echo 'make test-all      run every test'
	@echo 'make mutants       find changes to the engine that no test on the host notices'
	@echo 'make bench         run the benchmark on an emulated machine'
	@echo 'make docs          build the manual'
	@echo 'make lint          run the formatters and linters'
	@echo 'make clean         remove what "make" has built, but for the Rust metadata'
	@echo 'make distclean     remove that too, and the tools and packages'
	@echo 'make clean-cache   remove the set-up of the emulated machine'
