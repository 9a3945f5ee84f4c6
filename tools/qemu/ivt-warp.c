// SPDX-License-Identifier: GPL-2.0
/*
 * Under -icount, nothing of the host's timing reaches the guest.
 *
 * All CPUs run in one thread, in turns whose lengths come from -seed. That thread also skips idle
 * time. QEMU's main thread, which looks at the host, runs only while the CPUs wait for it, and they
 * do that at fixed moments of the guest's time.
 */
#include "qemu/osdep.h"
#include "qemu/guest-random.h"
#include "qemu/main-loop.h"
#include "qemu/timer.h"
#include "hw/core/cpu.h"
#include "hw/i386/ivt-warp.h"
#include "system/cpu-timers.h"
#include "system/cpus.h"

#define POLL_INTERVAL (10 * SCALE_MS)

int64_t ivt_warp_time;

/* The big QEMU lock guards this. */
static bool poll_is_due;
static QemuCond poll_cond;

static void __attribute__((constructor)) init_poll_cond(void)
{
    qemu_cond_init(&poll_cond);
}

int64_t ivt_warp_turn(int64_t share)
{
    uint32_t random;

    qemu_guest_getrandom_nofail(&random, sizeof(random));
    return share ? 1 + random % share : 0;
}

void ivt_warp_await_poll(void)
{
    static bool has_polled;

    if (has_polled) {
        poll_is_due = false;
        qemu_cond_broadcast(first_cpu->halt_cond);
    }
    while (!poll_is_due) {
        qemu_cond_wait_bql(&poll_cond);
    }
    has_polled = true;
}

static void let_main_thread_poll(void)
{
    CPUState *cpu;

    poll_is_due = true;
    qemu_cond_signal(&poll_cond);
    while (poll_is_due) {
        qemu_cond_wait_bql(first_cpu->halt_cond);
        /* It may want the CPUs stopped. */
        CPU_FOREACH(cpu) {
            qemu_wait_io_event_common(cpu);
        }
    }
}

void ivt_warp_end_round(void)
{
    static int64_t next_poll;

    for (;;) {
        ivt_warp_time = qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL);
        if (ivt_warp_time >= next_poll) {
            next_poll = ivt_warp_time + POLL_INTERVAL;
            let_main_thread_poll();
        }
        if (!all_cpu_threads_idle()) {
            return;
        }
        icount_start_warp_timer();
        if (!qemu_clock_run_timers(QEMU_CLOCK_VIRTUAL)) {
            /* Only the host can wake the machine. */
            g_usleep(1000);
            next_poll = 0;
        }
    }
}

/* The number that the guest has been told for each of the host's files. */
static GHashTable *inodes(void)
{
    static GHashTable *table;

    if (!table) {
        table = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    }
    return table;
}

static char *identity(const struct stat *status)
{
    return g_strdup_printf("%ju %ju", (uintmax_t)status->st_dev, (uintmax_t)status->st_ino);
}

void ivt_warp_stat(struct stat *status, bool is_read_only)
{
    static size_t last_inode;
    g_autofree char *key = NULL;

    if (!icount_enabled()) {
        return;
    }
    key = identity(status);
    status->st_dev = 1;
    status->st_ino = GPOINTER_TO_SIZE(g_hash_table_lookup(inodes(), key));
    if (!status->st_ino) {
        status->st_ino = ++last_inode;
        g_hash_table_insert(inodes(), g_steal_pointer(&key), GSIZE_TO_POINTER(last_inode));
    }
    status->st_blocks = DIV_ROUND_UP(status->st_size, 512);
    /* Python goes by the times of the files that it has compiled. */
    if (!is_read_only || !S_ISREG(status->st_mode)) {
        status->st_mtim = (struct timespec){ .tv_sec = 1 };
    }
    status->st_atim = status->st_ctim = status->st_mtim;
}

/* Whether the host gives its number to the next file is a matter of chance. */
void ivt_warp_forget(int directory, const char *name)
{
    struct stat status;

    if (icount_enabled() && !fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) &&
        (S_ISDIR(status.st_mode) || status.st_nlink == 1)) {
        g_autofree char *key = identity(&status);

        g_hash_table_remove(inodes(), key);
    }
}
