# SPDX-License-Identifier: GPL-2.0

obj-m := ivt_uncore.o
ivt_uncore-y := rust/ivt_uncore.o include/shims.o

# A probe on a shim could only come back into the module, in the middle of taking a lock.
CFLAGS_REMOVE_include/shims.o := $(CC_FLAGS_FTRACE)

export IVT_OBJ := $(abspath $(obj))

# What this kernel has, as flags for rustc. rust/compat.rs has all that depends on them.
ivt_features := $(obj)/features_generated.txt
RUSTFLAGS_rust/ivt_uncore.o += @$(ivt_features)
ivt_probed_exports := perf_allow_cpu
ivt_probed_structs := perf_time_ctx
ivt_probed_fields := config4

# The kernel's scheme spells out generic types, which can make a name longer than
# KSYM_NAME_LEN. Printing a backtrace through such a function corrupts the stack.
rustflags-y += -Csymbol-mangling-version=legacy

ivt_functions := ivt_shim_.* perf_pmu_.*register perf_pmu_migrate_context irq_work_(queue|sync) \
	perf_event_(create_kernel_counter|read_value|release_kernel) cancel_delayed_work_sync \
	acpi_(get|put)_table local_clock ktime_get_mono_fast_ns \
	perf_event_update_userpage __cpuhp_.* .*register_nmi_handler .*register_(module|pm)_notifier \
	smp_call_function_single kernfs_(find_and_get_ns|get|put) \
	perf_allow_(cpu|kernel) pci_(get_device|read_config_dword|write_config_dword) \
	hrtimer_(try_to_cancel|start_range_ns)
ivt_types := perf_event_sample_format perf_event_read_format perf_event_task_context module_state \
	perf_type_id perf_sw_ids acpi_table_mcfg acpi_mcfg_allocation kernel_param pmu_event_list
ivt_constants := IVT_.* PERF_.* NMI_.* PM_.* APIC_.* MSR_(IA32_DEBUG|CORE_PERF_).* POLL_(IN|HUP) \
	MSR_P6_EVNTSEL0 __this_module param_ops_byte

# Types that are never looked into, and would bring in half the kernel.
ivt_opaque := task_struct mm_struct vm_area_struct file pci_dev kernfs_node kobject \
	dev_pm_info perf_sample_data spinlock raw_spinlock mutex hrtimer bpf_prog perf_cgroup \
	trace_event_call ftrace_ops pid_namespace fasync_struct bin_attribute bus_type device_driver \
	class device_type

# bindgen parses with libclang, so it gets only those flags of the C compiler
# that bear on what the headers declare.
ivt_clang_flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -std=% -fms-% -fshort-wchar -funsigned-char,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	--target=x86_64-linux-gnu -w -fno-builtin -D__BINDGEN__ -DMODULE \
	-DKBUILD_MODNAME='"ivt_uncore"' -Wp,-MMD,$(depfile)

quiet_cmd_ivt_bindgen = BINDGEN $@
      cmd_ivt_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.85 --use-core --ctypes-prefix ffi \
	--with-derive-default --no-debug '.*' --no-doc-comments --no-layout-tests \
	--no-prepend-enum-name --formatter none \
	$(foreach name,$(ivt_functions),--allowlist-function '$(name)') \
	$(foreach name,$(ivt_types),--allowlist-type '$(name)') \
	$(foreach name,$(ivt_constants),--allowlist-var '$(name)') \
	$(foreach name,$(ivt_opaque),--opaque-type '$(name)') \
	-- $(ivt_clang_flags)

quiet_cmd_ivt_layout = LAYOUT  $@
      cmd_ivt_layout = sed -n 's/^.*\.ascii[[:space:]]*"->\(.*\)".*/static_assert!(\1);/p' $< >$@; \
	test -s $@

quiet_cmd_ivt_probe = PROBE   $@
      cmd_ivt_probe = { \
	for name in $$(sed -n 's/^.\[cfg(probe = "\(.*\)")\]$$/\1/p' $<); do \
		! $(rust_common_cmd) --cap-lints=allow --cfg=probe=\"$$name\" --emit=metadata=$@.rmeta $< \
			2>/dev/null || echo --cfg=$$name; \
	done; \
	for name in $(ivt_probed_exports); do \
		! grep -qsw $$name $(objtree)/Module.symvers || echo --cfg=exports_$$name; \
	done; \
	for name in $(ivt_probed_structs); do \
		! grep -qw "struct $$name" $(obj)/bindings_generated.rs || echo --cfg=has_$$name; \
	done; \
	for name in $(ivt_probed_fields); do \
		! grep -q "pub $$name *:" $(obj)/bindings_generated.rs || echo --cfg=has_$$name; \
	done; } >$@; \
	rm -f $@.rmeta $(depfile)

$(ivt_features): $(src)/rust/compat/probes.rs $(objtree)/rust/libkernel.rmeta \
		$(obj)/bindings_generated.rs FORCE
	$(call if_changed,ivt_probe)

$(obj)/bindings_generated.rs: $(src)/include/bindings.h FORCE
	$(call if_changed_dep,ivt_bindgen)

$(obj)/layout_generated.rs: $(obj)/include/layout.s FORCE
	$(call if_changed,ivt_layout)

$(obj)/rust/ivt_uncore.o: $(ivt_features) $(obj)/bindings_generated.rs $(obj)/layout_generated.rs

# With IVT_RUSTDOC=DIRECTORY, the source's documentation is rendered there.
quiet_cmd_ivt_rustdoc = RUSTDOC $(IVT_RUSTDOC)
      cmd_ivt_rustdoc = OBJTREE=$(abspath $(objtree)) RUST_MODFILE=ivt_uncore $(RUSTDOC) $< \
	$(filter-out --remap-path-%,$(rust_flags)) @$(ivt_features) \
	-Dwarnings -Zunstable-options -Zcrate-attr=no_std \
	-Zcrate-attr='feature($(rust_allowed_features))' --extern kernel --extern pin_init \
	-L $(objtree)/rust --sysroot=/dev/null --document-private-items -o $(IVT_RUSTDOC)

$(obj)/rustdoc: $(src)/rust/ivt_uncore.rs $(obj)/rust/ivt_uncore.o FORCE
	$(call cmd,ivt_rustdoc)

always-y += $(if $(IVT_RUSTDOC),rustdoc)
targets += features_generated.txt bindings_generated.rs layout_generated.rs include/layout.s
