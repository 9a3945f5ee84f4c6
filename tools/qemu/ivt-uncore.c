// SPDX-License-Identifier: GPL-2.0
/*
 * -device ivt-uncore,job=DIRECTORY: the glue between QEMU and the uncore model.
 * It has no knowledge of the uncore. tools/model/src/ffi.rs is its other side,
 * and every call into that holds the big QEMU lock.
 */
#include "qemu/osdep.h"
#include <dlfcn.h>
#include "qapi/error.h"
#include "qemu/main-loop.h"
#include "qemu/timer.h"
#include "qemu/units.h"
#include "cpu.h"
#include "exec/address-spaces.h"
#include "hw/i386/apic_internal.h"
#include "hw/i386/ivt-uncore.h"
#include "hw/qdev-properties.h"
#include "system/cpu-timers.h"
#include "system/reset.h"

typedef struct Model Model;

typedef struct Host {
    uint64_t (*now)(void);
    void (*wake_at)(uint64_t ns);
    void (*send_pmi)(uint32_t apic_id, bool masks_entry);
    void (*send_nmi)(uint32_t apic_id);
    bool (*has_nmi)(uint32_t apic_id);
    uint64_t (*call_chain)(uint32_t depth);
    bool (*set_metering)(bool on);
} Host;

typedef struct ModelOps {
    uint64_t second_ecam;
    Model *(*create)(const char *job, Host host);
    void (*reset)(Model *m);
    void (*wake)(Model *m);
    bool (*rdmsr)(Model *m, uint32_t apic_id, uint32_t msr, uint64_t *value);
    bool (*wrmsr)(Model *m, uint32_t apic_id, uint32_t msr, uint64_t value);
    bool (*rdpmc)(Model *m, uint32_t apic_id, uint32_t counter, uint64_t *value);
    void (*pmu_leaf)(Model *m, uint32_t *eax, uint32_t *edx);
    void (*cache_leaf)(Model *m, uint32_t *ebx, uint32_t *ecx);
    void (*set_awake)(Model *m, uint32_t apic_id, bool is_awake);
    uint32_t (*config_read)(Model *m, uint32_t function, uint32_t offset, uint32_t size);
    void (*config_write)(Model *m, uint32_t function, uint32_t offset, uint32_t size,
                         uint32_t value);
    void (*stream)(Model *m, uint64_t phys, bool is_store, uint32_t apic_id);
    void (*block)(Model *m, uint32_t apic_id, uint64_t address, uint64_t instructions,
                  bool interrupts_on);
} ModelOps;

#define TYPE_IVT_UNCORE "ivt-uncore"
OBJECT_DECLARE_SIMPLE_TYPE(IvtUncore, IVT_UNCORE)

struct IvtUncore {
    DeviceState parent;
    char *job;
    MemoryRegion second_ecam;
};

static const ModelOps *ops;
static Model *model;
static QEMUTimer *timer;
bool ivt_uncore_metering;

static uint64_t now(void)
{
    return qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL);
}

static void wake_at(uint64_t ns)
{
    if (ns >= INT64_MAX) {
        timer_del(timer);
    } else if (timer_expire_time_ns(timer) != ns) {
        timer_mod(timer, ns);
    }
}

static void send_nmi(uint32_t apic_id)
{
    CPUState *cs = cpu_by_arch_id(apic_id);

    if (cs) {
        cpu_interrupt(cs, CPU_INTERRUPT_NMI);
    }
}

/* Whether a CPU has an NMI waiting, or is handling one. */
static bool has_nmi(uint32_t apic_id)
{
    CPUState *cs = cpu_by_arch_id(apic_id);

    return cs && (cs->interrupt_request & CPU_INTERRUPT_NMI || cpu_env(cs)->hflags2 & HF2_NMI_MASK);
}

static void send_pmi(uint32_t apic_id, bool masks_entry)
{
    CPUState *cs = cpu_by_arch_id(apic_id);
    uint32_t *lvt;

    if (!cs) {
        return;
    }
    lvt = &APIC_COMMON(X86_CPU(cs)->apic_state)->lvt[APIC_LVT_PERFORM];
    if (!(*lvt & APIC_LVT_MASKED) && extract32(*lvt, 8, 3) == APIC_DM_NMI) {
        *lvt |= masks_entry ? APIC_LVT_MASKED : 0;
        cpu_interrupt(cs, CPU_INTERRUPT_NMI);
    }
}

/* The instruction pointer at depth 0, then the words of the stack. */
static uint64_t call_chain(uint32_t depth)
{
    CPUX86State *env = cpu_env(current_cpu);
    uint64_t word = 0;

    if (!depth) {
        return env->eip;
    }
    cpu_memory_rw_debug(current_cpu, env->regs[R_ESP] + 8 * (depth - 1), &word, 8, false);
    return le64_to_cpu(word);
}

/* Only -icount counts instructions. It also runs all CPUs in one thread. */
static bool set_metering(bool on)
{
    ivt_uncore_metering = on && icount_enabled();
    /* Leave the chain of blocks. */
    cpu_exit(current_cpu);
    return icount_enabled();
}

void ivt_uncore_block(CPUState *cs)
{
    CPUX86State *env = cpu_env(cs);

    BQL_LOCK_GUARD();
    ops->block(model, X86_CPU(cs)->apic_id, env->eip, icount_get_raw(), env->eflags & IF_MASK);
}

bool ivt_uncore_rdmsr(uint32_t msr, uint64_t *value)
{
    BQL_LOCK_GUARD();
    *value = 0;
    return !model || ops->rdmsr(model, X86_CPU(current_cpu)->apic_id, msr, value);
}

bool ivt_uncore_wrmsr(uint32_t msr, uint64_t value)
{
    BQL_LOCK_GUARD();
    return !model || ops->wrmsr(model, X86_CPU(current_cpu)->apic_id, msr, value);
}

bool ivt_uncore_rdpmc(uint32_t counter, uint64_t *value)
{
    BQL_LOCK_GUARD();
    return model && ops->rdpmc(model, X86_CPU(current_cpu)->apic_id, counter, value);
}

void ivt_uncore_pmu_leaf(uint32_t *eax, uint32_t *edx)
{
    BQL_LOCK_GUARD();
    *eax = *edx = 0;
    if (model) {
        ops->pmu_leaf(model, eax, edx);
    }
}

void ivt_uncore_cache_leaf(uint32_t *ebx, uint32_t *ecx)
{
    BQL_LOCK_GUARD();
    if (model) {
        ops->cache_leaf(model, ebx, ecx);
    }
}

void ivt_uncore_set_awake(CPUState *cs, bool is_awake)
{
    /* By APIC ID. Only a CPU's own thread uses its entry. */
    static bool awake[256];
    uint8_t apic_id = X86_CPU(cs)->apic_id;

    if (model && awake[apic_id] != is_awake) {
        BQL_LOCK_GUARD();
        awake[apic_id] = is_awake;
        ops->set_awake(model, apic_id, is_awake);
    }
}

/* The access to the start of a cache line stands for the line. */
void ivt_uncore_stream(uint64_t addr, bool is_store)
{
    if (model && addr % 64 == 0) {
        hwaddr page = cpu_get_phys_page_debug(current_cpu, addr & TARGET_PAGE_MASK);

        BQL_LOCK_GUARD();
        ops->stream(model, page | (addr & ~TARGET_PAGE_MASK), is_store,
                    X86_CPU(current_cpu)->apic_id);
    }
}

uint32_t ivt_uncore_config_read(uint32_t function, uint32_t offset, unsigned size)
{
    return model ? ops->config_read(model, function, offset, size) : ~0;
}

void ivt_uncore_config_write(uint32_t function, uint32_t offset, uint32_t value, unsigned size)
{
    if (model) {
        ops->config_write(model, function, offset, size, value);
    }
}

static uint64_t second_ecam_read(void *opaque, hwaddr addr, unsigned size)
{
    return ivt_uncore_config_read(1 << 16 | addr >> 12, addr & 0xfff, size);
}

static void second_ecam_write(void *opaque, hwaddr addr, uint64_t value, unsigned size)
{
    ivt_uncore_config_write(1 << 16 | addr >> 12, addr & 0xfff, value, size);
}

static const MemoryRegionOps second_ecam_ops = {
    .read = second_ecam_read,
    .write = second_ecam_write,
    .endianness = DEVICE_LITTLE_ENDIAN,
};

static void on_timer(void *opaque)
{
    ops->wake(model);
}

static void on_reset(void *opaque)
{
    ops->reset(model);
}

static void ivt_uncore_realize(DeviceState *dev, Error **errp)
{
    IvtUncore *s = IVT_UNCORE(dev);
    void *library = dlopen("libivt_model.so", RTLD_NOW);

    if (model || !s->job) {
        error_setg(errp, "give this device once, with job=DIRECTORY");
        return;
    }
    ops = library ? dlsym(library, "IVT_MODEL") : NULL;
    if (!ops) {
        error_setg(errp, "%s", dlerror());
        return;
    }
    timer = timer_new_ns(QEMU_CLOCK_VIRTUAL, on_timer, NULL);
    model = ops->create(
        s->job, (Host){ now, wake_at, send_pmi, send_nmi, has_nmi, call_chain, set_metering });
    if (!model) {
        error_setg(errp, "the uncore model did not start");
        return;
    }
    memory_region_init_io(&s->second_ecam, OBJECT(s), &second_ecam_ops, NULL, "ivt-ecam",
                          256 * MiB);
    memory_region_add_subregion(get_system_memory(), ops->second_ecam, &s->second_ecam);
    qemu_register_reset(on_reset, NULL);
}

static const Property ivt_uncore_properties[] = {
    DEFINE_PROP_STRING("job", IvtUncore, job),
};

static void ivt_uncore_class_init(ObjectClass *klass, void *data)
{
    DeviceClass *dc = DEVICE_CLASS(klass);

    dc->realize = ivt_uncore_realize;
    dc->hotpluggable = false;
    device_class_set_props(dc, ivt_uncore_properties);
}

static const TypeInfo ivt_uncore_types[] = {
    {
        .name = TYPE_IVT_UNCORE,
        .parent = TYPE_DEVICE,
        .instance_size = sizeof(IvtUncore),
        .class_init = ivt_uncore_class_init,
    },
};

DEFINE_TYPES(ivt_uncore_types)
