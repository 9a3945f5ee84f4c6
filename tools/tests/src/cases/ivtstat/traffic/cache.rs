// SPDX-License-Identifier: GPL-2.0

//! The traffic of the CBos and the ring.

use super::{boxes, Traffic};
use ivt_model::kind::Kind;

impl Traffic {
    pub(super) fn lookups(&mut self) {
        let mut add = |umask, rate, state| {
            self.add("cbo", (0x34, umask), rate, &format!("state = \"{state}\","))
        };
        let (read_hits, read_misses) = (
            add(2, 220.0, "E") + add(2, 30.0, "S") + add(2, 25.0, "M'"),
            add(2, 160.0, "I"),
        );
        let hits = read_hits + add(4, 60.0, "M") + add(8, 20.0, "F");
        let misses = read_misses + add(4, 90.0, "I") + add(8, 17.0, "I");
        self.share("llc_hit_pct", hits, hits + misses);
        self.share("llc_data_read_hit_pct", read_hits, read_hits + read_misses);
        self.expect("llc_miss_rate", misses, "1/s");
        self.share("llc_drd_miss_pct", read_misses, read_hits + read_misses);

        let dirty = self.add("cbo", (0x37, 1), 61.0, "");
        self.add("cbo", (0x37, 2), 140.0, "");
        self.lines("mem_wb_bytes", dirty);

        // Each of these waits 4 cycles, in a queue that holds 3 when it holds any.
        let requests = self.add("cbo", (0x13, 1), 500.0, "");
        self.add("cbo", (0x11, 1), 4.0 * 500.0, "level = 3, burst = 5,");
        self.latency("avg_ingress_latency", 4.0);
        self.expect("avg_ingress_latency_when_ne", 3.0, "entries");
        self.expect(
            "avg_ingress_depth",
            requests * 4.0 / self.uclk() / boxes(Kind::Cbo),
            "entries",
        );
        let rejected = self.add("cbo", (0x13, 2), 35.0, "");
        self.share("ingress_rej_v_ins", rejected, requests);
        let starved = self.add("cbo", (0x12, 1), 90.0, "");
        self.share(
            "cyc_ingress_blocked",
            starved,
            boxes(Kind::Cbo) * self.uclk(),
        );
    }

    /// Data reads that wait so many cycles, so many at a time: their number, wait and busy cycles.
    fn data_reads(&mut self, rate: f64, cycles: f64, level: f64, more: &str) -> [f64; 3] {
        let count = self.add("cbo", (0x35, 0), rate, &format!("opcode = 0x182, {more}"));
        let more = format!("opcode = 0x182, level = {level}, burst = 7, {more}");
        self.add("cbo", (0x36, 0), rate * cycles, &more);
        [count, count * cycles, count * cycles / level]
    }

    pub(super) fn reads(&mut self) {
        let sum = |a: [f64; 3], b: [f64; 3]| [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
        let hits = self.data_reads(410.0, 60.0, 9.0, "");
        let local = self.data_reads(70.0, 200.0, 20.0, "miss = true,");
        self.latency("avg_tor_drd_node0_miss_latency", 200.0);
        let mut remote = [0.0; 3];
        for node in 1..8 {
            let (n, more) = (
                f64::from(node),
                format!("miss = true, remote = true, node = {node},"),
            );
            remote = sum(
                remote,
                self.data_reads(1.0 + n, 300.0 + 20.0 * n, 12.0, &more),
            );
            self.latency(
                &format!("avg_tor_drd_node{node}_miss_latency"),
                300.0 + 20.0 * n,
            );
        }
        let (misses, all) = (sum(local, remote), sum(hits, sum(local, remote)));
        self.expect("llc_read_misses", misses[0], "1/s");
        for (which, [count, wait, _]) in [
            ("", all),
            ("hit_", hits),
            ("miss_", misses),
            ("loc_miss_", local),
            ("rem_miss_", remote),
        ] {
            self.latency(&format!("avg_tor_drd_{which}latency"), wait / count);
        }
        self.expect("avg_tor_drds_when_ne", all[1] / all[2], "entries");
        self.expect(
            "avg_tor_drds_miss_when_ne",
            misses[1] / misses[2],
            "entries",
        );

        let mut owned =
            |rate, more| self.add("cbo", (0x35, 0), rate, &format!("opcode = 0x180, {more}"));
        let (hit, here) = (owned(55.0, ""), owned(13.0, "miss = true,"));
        let there = owned(29.0, "miss = true, remote = true, node = 1,");
        self.share("llc_rfo_miss_pct", here + there, hit + here + there);
        self.share(
            "llc_drd_rfo_miss_to_loc_mem",
            local[0] + here,
            misses[0] + here + there,
        );
        self.share(
            "llc_drd_rfo_miss_to_rem_mem",
            remote[0] + there,
            misses[0] + here + there,
        );
    }

    pub(super) fn other_requests(&mut self) {
        // A quarter of each miss.
        let mut add = |opcode: u16, rate: f64| {
            let misses = self.add(
                "cbo",
                (0x35, 0),
                rate / 4.0,
                &format!("opcode = {opcode}, miss = true,"),
            );
            misses
                + self.add(
                    "cbo",
                    (0x35, 0),
                    rate * 0.75,
                    &format!("opcode = {opcode},"),
                )
        };
        let strings = add(0x1c8, 13.0);
        let (partial_reads, partial_writes) = (add(0x195, 1.5), add(0x1e5, 2.5));
        let counts = [
            ("fast_str_llc_req", strings),
            ("fast_str_llc_miss", strings / 4.0),
            ("streamed_full_stores", add(0x18c, 17.0)),
            ("streamed_part_stores", add(0x18d, 3.0)),
            ("uc_reads", add(0x187, 2.0) / 4.0),
            ("partial_pci_reads", partial_reads),
            ("partial_pci_writes", partial_writes),
        ];
        let (into_cache, past_cache) = (add(0x19c, 12.0), add(0x194, 4.0));
        // A write to another device is in no metric.
        add(0x193, 1.0);
        let (written, read) = (
            into_cache + past_cache + add(0x1e6, 7.0) + partial_writes,
            add(0x19e, 5.0) + add(0x1e4, 9.0) + partial_reads,
        );
        // These make the share of misses another for each direction.
        let mut miss = |opcode: u16, rate| {
            let more = format!("opcode = {opcode}, miss = true,");
            self.add("cbo", (0x35, 0), rate, &more)
        };
        let (more_read, more_written) = (miss(0x1e4, 2.0), miss(0x1e6, 11.0));
        for (way, hits, misses) in [
            ("read", 0.75 * read, 0.25 * read + more_read),
            ("write", 0.75 * written, 0.25 * written + more_written),
        ] {
            self.lines(&format!("ddio_{way}_hit_bw"), hits);
            self.lines(&format!("ddio_{way}_miss_bw"), misses);
            self.share(&format!("ddio_{way}_hit_pct"), hits, hits + misses);
        }
        let (read, written) = (read + more_read, written + more_written);
        counts
            .into_iter()
            .for_each(|(name, rate)| self.expect(name, rate, "1/s"));
        self.lines("llc_pcie_data_bytes", into_cache);
        self.lines("pcie_data_bytes", into_cache + past_cache);
        self.lines("pcie_device_write_bw", written);
        self.lines("io_read_bw", written);
        self.lines("pcie_device_read_bw", read);
        self.lines("io_write_bw", read);
    }

    pub(super) fn rings(&mut self) {
        for (kind, event, stops, base) in [
            ("cbo", 0x1d, boxes(Kind::Cbo), 100.0),
            ("r2pcie", 0x09, 1.0, 9.0),
        ] {
            // The same four, on each of two virtual rings.
            let [up_even, up_odd, down_even, down_odd] = [0, 1, 2, 3].map(|bit: u8| {
                let rate = base * f64::from(bit + 2);
                self.add(kind, (event, 1 << bit), rate, "")
                    + self.add(kind, (event, 16 << bit), base, "")
            });
            for (way, even, odd) in [("up", up_even, up_odd), ("dn", down_even, down_odd)] {
                for (polarity, used) in [("", even + odd), ("even", even), ("odd", odd)] {
                    self.share(
                        &format!("{kind}_cyc_used_{way}{polarity}"),
                        used,
                        stops * self.uclk(),
                    );
                    self.lines(
                        &format!("{kind}_ring_thru_{way}{polarity}_bytes"),
                        used / 2.0,
                    );
                }
            }
        }
    }
}
