# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# The steps of the set-up. A step runs scripts/steps/NAME inside the Debian root
# and leaves its results in a directory named after a hash of all its inputs.

# shellcheck source=scripts/lib/module-files.sh
. "$CHECKOUT/scripts/lib/module-files.sh"
. "$CHECKOUT/scripts/lib/series.sh"

declare -A STEP_TITLE STEP_SECONDS STEP_MEGABYTES STEP_NEEDS STEP_FILES STEP_DIR

# step NAME SECONDS MEGABYTES TITLE NEEDED-STEPS INPUT-FILES
# The time is that of two cores, and both figures are for an empty cache. The scripts
# that the step's own script names are inputs without being listed.
step() {
	STEP_SECONDS[$1]=$2 STEP_MEGABYTES[$1]=$3 STEP_TITLE[$1]=$4 STEP_NEEDS[$1]=$5 STEP_FILES[$1]=${6:-}
}

WORKSPACE='.cargo Cargo.toml Cargo.lock'
HW='tools/hw rust/hw.rs rust/hw'

step packages 50 1100 'Installing the toolchain and perf' '' 'scripts/lib/in-root.sh'
step linux 60 2300 "Fetching Debian's kernel and its source" ''
step kernel:stock 150 300 "Generating Rust metadata for Debian's kernel" 'linux'
step kernel:debug 1080 1500 'Building the debug kernel' 'linux' 'tools/vm/debug.config'
step rival-kernel 120 20 'Linking intel_uncore into the debug kernel' 'kernel:debug boot:debug'
step boot:stock 5 70 'Packing the boot image' 'kernel:stock' 'tools/vm/initramfs'
step boot:debug 5 20 'Packing the debug boot image' 'kernel:debug' 'tools/vm/initramfs'
step module:stock 20 30 'Building the module' 'kernel:stock boot:stock' "${MODULE_FILES[*]}"
step module:debug 30 30 'Building the debug module' 'kernel:debug boot:debug' "${MODULE_FILES[*]}"
step test-modules 30 30 'Building the modules that only the tests load' 'kernel:stock' "${MODULE_FILES[*]} tools/vm/kvm"
step model 10 100 'Building the uncore model' '' "$WORKSPACE tools/model tools/scenarios"
step ivtstat 110 700 'Building ivtstat' '' "$WORKSPACE tools/ivtstat tools/libivtstat tools/pmu $HW"
step test-packages 20 300 'Installing what the tests need' ''
step installer-packages 20 100 'Installing what the tests of the installer need' ''
step viewers 60 900 'Installing Chromium, Prometheus and gfortran' ''
step docs 120 400 'Rendering the documentation' 'kernel:stock test-packages' "${MODULE_FILES[*]} $WORKSPACE Documentation tools"
step qemu 200 750 'Building QEMU' '' 'tools/qemu'
step tests 120 1000 'Building the tests' '' "$WORKSPACE tools/tests tools/model tools/scenarios tools/pmu $HW"

SMALL_FILES='tools/vm/debug.config tools/vm/small.config'
step small-kernel 480 500 'Building a small kernel with KUnit' 'linux' "$SMALL_FILES"
step boot:small 5 10 'Packing the small boot image' 'small-kernel' 'tools/vm/initramfs'
step module:small 20 30 'Building the module for the small kernel' 'small-kernel boot:small' "${MODULE_FILES[*]}"
step changed-core 50 10 "Changing the small kernel's perf core" 'small-kernel boot:small'

# Debian 13's own kernel, which has no Rust.
MODULELESS_SERIES=6.12
step moduleless 20 70 "Fetching Debian 13's own kernel" '' 'tools/vm/initramfs'

# series_steps SERIES[-rt]: declares the steps that lead to module:SERIES, for any series.
series_steps() {
	[[ $1 =~ ^[0-9]+\.[0-9]+(-rt)?$ ]] || return 0
	step "source:$1" 60 1400 "Fetching Linux $1" 'linux'
	step "series:$1" 300 400 "Preparing Linux $1" "source:$1 kernel:stock" "$SMALL_FILES"
	step "boot:$1" 5 70 "Packing the boot image of $1" "series:$1" 'tools/vm/initramfs'
	step "module:$1" 20 30 "Building the module for $1" "series:$1 boot:$1" "${MODULE_FILES[*]}"
}

# The installation, as a user would do it. "package" and "clone" build the module
# as it is now, for two series. "first-install", which keeps the Rust metadata for
# them, and "plain" try the scripts, and are not done again for a change to the module.
INSTALLER="Makefile debian packaging scripts/deb scripts/stage scripts/install scripts/uninstall
	scripts/build-static scripts/lib/module-files.sh scripts/lib/record.sh scripts/lib/source.sh ${MODULE_SCRIPTS[*]}"
SHIPPED="$INSTALLER ${MODULE_FILES[*]} ${STEP_FILES[ivtstat]}"

step clean 180 700 'Creating a clean Debian 13' '' 'debian/control'
step builder 60 2100 'Installing what builds the packages' 'clean'
step clean-boot 60 160 "Packing the clean system's boot images" 'clean linux' 'tools/vm/initramfs'
step firmware 20 30 'Fetching the firmware for Secure Boot' 'clean-boot clean'
step first-install 300 400 'Installing the DKMS package for the first time' 'clean builder' "$INSTALLER"
step debs 150 600 'Building the packages' 'builder ivtstat' "$SHIPPED Documentation scripts/static"
step system:package 60 200 'Installing the packages' 'clean first-install debs firmware'
step system:purged 10 130 'Purging the packages' 'clean system:package'
step system:clone 60 100 'Installing from a clone' 'builder first-install clean' "$SHIPPED"
step system:plain 120 100 'Installing from a clone, without DKMS' 'builder first-install clean' "$INSTALLER"
step debian12 60 350 'Creating a clean Debian 12' '' 'tools/vm/initramfs'
step system:debian12 10 100 'Installing ivtstat on Debian 12' 'debian12 debs'

step testing 360 2500 'Creating a Debian testing, with its Rust metadata' '' "${MODULE_SCRIPTS[*]}"
step testing-module 30 30 'Building the module in Debian testing' 'testing' "${MODULE_FILES[*]}"

# What each set of tests needs.
QUICK_STEPS=(model qemu module:stock module:small)
SLOW_STEPS=(viewers model ivtstat qemu module:{stock,small,debug} test-modules changed-core rival-kernel moduleless)
PARALLEL_STEPS=(model qemu module:debug)
SYSTEMS_STEPS=(installer-packages model qemu clean-boot moduleless system:{package,purged,clone,plain,debian12})
KERNELS_STEPS=(model qemu testing-module)
for name in "${TESTED_SERIES[@]}" "${TESTED_SERIES[-1]}-rt"; do
	series_steps "$name"
	KERNELS_STEPS+=("module:$name")
done

# Prints the script $1, and those that it sources or runs, however indirectly.
scripts_of() {
	local queue=("$1") named index
	for ((index = 0; index < ${#queue[@]}; index++)); do
		while read -r named; do
			[[ ! -f $named || " ${queue[*]} " == *" $named "* ]] || queue+=("$named")
		done < <(sed -E '/^\s*# shellcheck source=/b; /^\s*#/d' "${queue[index]}" |
			grep -oE 'scripts/[a-z/.-]*[a-z]')
	done
	printf '%s\n' "${queue[@]}"
}

# Prints the files of the checkout that the step $1 depends on. It leaves out what a build
# in the checkout has left there, and fails if a listed input does not exist.
step_inputs() (
	cd "$CHECKOUT" || exit
	# shellcheck disable=SC2046,SC2086 # lists of paths
	find $(scripts_of "scripts/steps/${1%:*}") ${STEP_FILES[$1]} -name target -prune -o ! -type d \
		! -name '.*.cmd' ! -name '.*.d' ! -name '*.o' ! -name '*_generated.*' ! -name layout.s -print |
		LC_ALL=C sort -u
)

# Prints a hash of all that goes into the step $1. Every step uses what "packages" installs.
step_key() (
	local need inputs file
	cd "$CHECKOUT" && inputs=$(step_inputs "$1") || exit
	{
		for need in packages ${STEP_NEEDS[$1]}; do
			[[ $need == "$1" ]] || echo "${STEP_DIR[$need]}"
		done
		while read -r file; do
			[[ ! -x $file ]] || echo "$file"
		done <<<"$inputs"
		xargs -d '\n' sha256sum <<<"$inputs"
	} | sha256sum | cut -c 1-12
)

# Sets STEP_DIR[$1], the step's directory as seen from inside the root.
locate_step() {
	[[ -z ${STEP_DIR[$1]:-} ]] || return 0
	local need key
	for need in packages ${STEP_NEEDS[$1]}; do
		[[ $need == "$1" ]] || locate_step "$need"
	done
	key=$(step_key "$1") || die "cannot read the inputs of the step '$1'"
	STEP_DIR[$1]=/build/${1/:/-}-$key
}

step_done() {
	locate_step "$1"
	[[ -e $ROOT${STEP_DIR[$1]}/.done ]]
}
