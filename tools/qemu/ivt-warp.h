/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks that make a run under -icount the same every time. */
#ifndef HW_I386_IVT_WARP_H
#define HW_I386_IVT_WARP_H

/* In the CPUs' thread: how much of its share a CPU gets, and what follows a round of turns. */
int64_t ivt_warp_turn(int64_t share);
void ivt_warp_end_round(void);

/* In the main thread: returns when it may look at the host once more. */
void ivt_warp_await_poll(void);

/* The virtual clock at the end of the last round. Unlike that clock, it can be read anywhere. */
extern int64_t ivt_warp_time;

/* Takes from a shared file's status what differs between runs. Does nothing without -icount. */
void ivt_warp_stat(struct stat *status, bool is_read_only);

/* A shared file is about to be removed or replaced. */
void ivt_warp_forget(int directory, const char *name);

#endif
