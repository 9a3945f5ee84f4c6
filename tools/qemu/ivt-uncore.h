/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks through which QEMU reaches the uncore model. */
#ifndef HW_I386_IVT_UNCORE_H
#define HW_I386_IVT_UNCORE_H

/* These three act for the current CPU, and return false if the access faults. */
bool ivt_uncore_rdmsr(uint32_t msr, uint64_t *value);
bool ivt_uncore_wrmsr(uint32_t msr, uint64_t value);
bool ivt_uncore_rdpmc(uint32_t counter, uint64_t *value);

/* The two registers of CPUID's leaf 0xa that describe a core's PMU. */
void ivt_uncore_pmu_leaf(uint32_t *eax, uint32_t *edx);

/* The two registers of CPUID's leaf 4 that give the last-level cache's ways and sets. */
void ivt_uncore_cache_leaf(uint32_t *ebx, uint32_t *ecx);

/* Whether a CPU is out of its halt, so that it has cycles. A call need not be a change. */
void ivt_uncore_set_awake(CPUState *cs, bool is_awake);

/* The current CPU has made a non-temporal load or store at a virtual address. */
void ivt_uncore_stream(uint64_t addr, bool is_store);

/* While this is set, each CPU says when it starts a block, or may take an interrupt. */
extern bool ivt_uncore_metering;
void ivt_uncore_block(CPUState *cs);

/* @function is segment << 16 | bus << 8 | device << 3 | function. */
uint32_t ivt_uncore_config_read(uint32_t function, uint32_t offset, unsigned size);
void ivt_uncore_config_write(uint32_t function, uint32_t offset, uint32_t value, unsigned size);

#endif
