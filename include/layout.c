// SPDX-License-Identifier: GPL-2.0
/*
 * Never linked. Kbuild turns its assembly into Rust assertions that bindgen
 * lays these structures out as the kernel's own compiler does.
 */
#include "bindings.h"

#define EXPECT(rust, value) asm volatile("\n.ascii \"->" rust " == %c0\"" : : "i"(value))
#define SIZE(type) EXPECT("size_of::<" #type ">()", sizeof(struct type))
#define FIELD(type, field) EXPECT("offset_of!(" #type ", " #field ")", offsetof(struct type, field))

static void __used layouts(void)
{
	SIZE(acpi_mcfg_allocation);
	SIZE(acpi_table_mcfg);
	SIZE(attribute_group);
	SIZE(delayed_work);
	SIZE(device_attribute);
	SIZE(hw_perf_event);
	SIZE(irq_work);
	SIZE(kernel_param);
	SIZE(nmiaction);
	SIZE(notifier_block);
	SIZE(perf_event);
	SIZE(perf_event_attr);
	SIZE(perf_event_context);
	SIZE(pmu);
	SIZE(pmu_event_list);
	SIZE(raw_spinlock);
	FIELD(device, driver_data);
	FIELD(hw_perf_event, prev_count);
	FIELD(perf_cpu_pmu_context, hrtimer);
	FIELD(perf_cpu_pmu_context, hrtimer_active);
	FIELD(perf_cpu_pmu_context, hrtimer_lock);
	FIELD(perf_event, attr);
	FIELD(perf_event, count);
	FIELD(perf_event, cpu);
	FIELD(perf_event, destroy);
	FIELD(perf_event, hw);
	FIELD(perf_event, pending_disable_irq);
	FIELD(perf_event, pmu_list);
	FIELD(perf_event, sb_list);
	FIELD(perf_event, total_time_running);
	FIELD(perf_event, tstamp);
	FIELD(perf_event_context, event_list);
	FIELD(perf_event_context, time);
	FIELD(pmu, event_init);
	FIELD(pmu, read);
}
