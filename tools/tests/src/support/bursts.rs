// SPDX-License-Identifier: GPL-2.0

//! Devices that move their data in bursts, which are spread over the slices of the cache.

const BURSTS: usize = 4;
const MILLISECONDS: u32 = 8;
const LINES_PER_SECOND: f64 = 1e8;

/// What one device moves in each second.
pub const BYTES: f64 = 64.0 * LINES_PER_SECOND * BURSTS as f64 * MILLISECONDS as f64 / 1e3;

/// The opcodes by which devices write, and read.
pub const WRITES: [u16; 4] = [0x19c, 0x194, 0x1e6, 0x1e5];
pub const READS: [u16; 3] = [0x19e, 0x1e4, 0x195];

/// The keys of a device's requests, as the slices see them.
pub fn of_opcode(opcode: u16) -> String {
    format!("box = 'cbo', event = 0x35, opcode = {opcode}")
}

/// Bursts on socket 0 for so many seconds, of each of the `streams` at times of its own.
///
/// None comes within a tenth of a second's start or end. So a monitor has the same in each interval, if
/// the scenario starts when that has just printed.
pub fn scenario(seconds: usize, streams: impl IntoIterator<Item = String>) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
    for stream in streams {
        for burst in 0..seconds * BURSTS {
            let early = 1000 * (burst / BURSTS) + 100 + 200 * (burst % BURSTS);
            let start = early as u32 + random.u32(..200 - MILLISECONDS);
            let [start, stop] = [start, start + MILLISECONDS].map(|it| f64::from(it) / 1e3);
            text += &format!(
                "{{ {stream}, sockets = [0], socket_rate = {LINES_PER_SECOND}, start = {start}, stop = {stop} }},\n"
            );
        }
    }
    format!("traffic = [\n{text}]")
}
