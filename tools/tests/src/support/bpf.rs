// SPDX-License-Identifier: GPL-2.0

//! A BPF program that reads a counter.

use super::counter::Reading;
use super::system::checked;
use perf_event::Counter;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::time::Duration;

const MAP_CREATE: u32 = 0;
const MAP_LOOKUP_ELEM: u32 = 1;
const MAP_UPDATE_ELEM: u32 = 2;
const PROG_LOAD: u32 = 5;
const MAP_TYPE_ARRAY: u64 = 2;
const MAP_TYPE_PERF_EVENT_ARRAY: u64 = 4;
const PROG_TYPE_KPROBE: u64 = 2;
const FUNC_PERF_EVENT_READ_VALUE: i32 = 55;

/// # Safety
///
/// `words` must be the start of `union bpf_attr` for the command, with valid pointers.
unsafe fn bpf(command: u32, words: &[u64]) -> i32 {
    // SAFETY: The caller promises that.
    let result =
        unsafe { libc::syscall(libc::SYS_bpf, command, words.as_ptr(), size_of_val(words)) };
    checked(result).unwrap();
    result as i32
}

fn pair(low: u64, high: u64) -> u64 {
    low | (high << 32)
}

/// A map with one value of so many bytes.
fn map(kind: u64, bytes: u64) -> OwnedFd {
    // SAFETY: The command takes no pointer, and returns a new descriptor.
    unsafe { OwnedFd::from_raw_fd(bpf(MAP_CREATE, &[pair(kind, 4), pair(bytes, 1)])) }
}

/// # Safety
///
/// `T` must be the type of the map's value.
unsafe fn access<T>(command: u32, map: &OwnedFd, value: &mut T) {
    let key = 0u32;
    let (key, value) = (&raw const key as u64, std::ptr::from_mut(value) as u64);
    // SAFETY: The key and the value are valid, and of the map's sizes.
    unsafe { bpf(command, &[map.as_raw_fd() as u64, key, value, 0]) };
}

fn instruction(code: u8, destination: u8, source: u8, offset: u16, immediate: i32) -> u64 {
    let registers = u64::from(destination | (source << 4));
    let low = u64::from(code) | (registers << 8) | (u64::from(offset) << 16);
    pair(low, u64::from(immediate as u32))
}

pub struct Reader {
    program: OwnedFd,
    result: OwnedFd,
    /// The kernel empties it when it is closed.
    _events: OwnedFd,
}

impl Reader {
    pub fn of(counter: &Counter) -> Self {
        let (events, result) = (map(MAP_TYPE_PERF_EVENT_ARRAY, 4), map(MAP_TYPE_ARRAY, 48));
        // SAFETY: That map holds descriptors.
        unsafe { access(MAP_UPDATE_ELEM, &events, &mut counter.as_raw_fd()) };
        let code = [
            instruction(0x18, 1, 1, 0, events.as_raw_fd()), // r1 = events
            0,
            instruction(0xb7, 2, 0, 0, 0),                  // r2 = 0
            instruction(0x18, 3, 2, 0, result.as_raw_fd()), // r3 = &result[1]
            0,
            instruction(0x07, 3, 0, 0, 24),
            instruction(0xb7, 4, 0, 0, 24), // r4 = its size
            instruction(0x85, 0, 0, 0, FUNC_PERF_EVENT_READ_VALUE),
            instruction(0x55, 0, 0, 8, 0), // if r0 != 0, skip the copy
            instruction(0x18, 1, 2, 0, result.as_raw_fd()), // result[0] = result[1]
            0,
            instruction(0x79, 2, 1, 24, 0),
            instruction(0x7b, 1, 2, 0, 0),
            instruction(0x79, 2, 1, 32, 0),
            instruction(0x7b, 1, 2, 8, 0),
            instruction(0x79, 2, 1, 40, 0),
            instruction(0x7b, 1, 2, 16, 0),
            instruction(0xb7, 0, 0, 0, 0), // r0 = 0
            instruction(0x95, 0, 0, 0, 0), // return
        ];
        let kind = pair(PROG_TYPE_KPROBE, code.len() as u64);
        let words = [kind, code.as_ptr() as u64, c"GPL".as_ptr() as u64];
        // SAFETY: The code has that length, and the command returns a new descriptor.
        let program = unsafe { OwnedFd::from_raw_fd(bpf(PROG_LOAD, &words)) };
        Self {
            program,
            result,
            _events: events,
        }
    }

    /// Has it run whenever this probe fires.
    pub fn attach(&self, probe: &mut Counter) {
        probe.set_bpf(self.program.as_raw_fd()).unwrap();
    }

    /// What it has read last.
    pub fn reading(&self) -> Reading {
        let mut values = [0u64; 6];
        // SAFETY: That map holds so many words.
        unsafe { access(MAP_LOOKUP_ELEM, &self.result, &mut values) };
        Reading {
            count: values[0],
            enabled: Duration::from_nanos(values[1]).as_secs_f64(),
            running: Duration::from_nanos(values[2]).as_secs_f64(),
        }
    }
}
