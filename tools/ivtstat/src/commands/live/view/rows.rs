// SPDX-License-Identifier: GPL-2.0

//! The rows of the live view, and what each says of a socket.

use crate::commands::live::board::{self, Board};
use libivtstat::measure::{Scope, Value, Withheld};
use libivtstat::metrics::Unit;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

pub enum Content<'a> {
    Text(Box<dyn Fn(u32) -> Line<'static> + 'a>),
    /// The history of the sum of these metrics. Without a top, that is the peak of all sockets.
    Graph {
        metrics: &'static [&'static str],
        top: Option<f64>,
    },
}

pub struct Row<'a> {
    pub label: String,
    pub colour: Color,
    pub content: Content<'a>,
}

struct Rows<'a> {
    board: &'a Board,
    width: usize,
    colour: Color,
    rows: Vec<Row<'a>>,
}

/// A value, marked if it is an estimate.
fn figure(value: Value, format: impl Fn(f64) -> String) -> String {
    match value.number {
        Some(number) if value.is_estimate() => format!("~{}", format(number)),
        Some(number) => format(number),
        None if value.withheld == Some(Withheld::Slept) => "slept".into(),
        None if value.is_measured() => "idle".into(),
        None => "-".into(),
    }
}

fn giga(number: f64) -> String {
    format!("{:.*}", if number < 99.995e9 { 2 } else { 1 }, number / 1e9)
}

fn percent(number: f64) -> String {
    format!("{number:.0}%")
}

/// Two texts, each at the right of its half.
fn halves(left: &str, right: &str, width: usize) -> Line<'static> {
    let (first, second) = (width / 2, width - width / 2);
    format!("{left:>first$}{right:>second$}").into()
}

/// A bar that is `share` of the room that `text` leaves, and that text.
fn bar(share: Option<f64>, text: String, width: usize, colour: Color) -> Line<'static> {
    let room = width.saturating_sub(text.chars().count());
    let full = (share.unwrap_or(0.0).clamp(0.0, 1.0) * room as f64).round() as usize;
    let rest = if share.is_some() { "·" } else { " " }.repeat(room - full);
    Line::from(vec![
        "■".repeat(full).fg(colour),
        rest.dim(),
        Span::from(text),
    ])
}

fn number_of(scope: Scope) -> u8 {
    match scope {
        Scope::Box(place) => place.number,
        _ => 0,
    }
}

/// What has held the frequency below the one asked for, as far as there is room. Heat comes first.
fn limits(board: &Board, socket: u32, width: usize) -> String {
    let value = |cause| board.value(&format!("pct_cyc_freq_{cause}_ltd"), Scope::Socket(socket));
    let mut values = ["thermal", "power", "current"].map(|cause| (cause, value(cause)));
    let share = |(_, value): &(_, Value)| value.number.unwrap_or(0.0);
    values[1..].sort_by(|a, b| share(b).total_cmp(&share(a)));
    let felt = values.iter().filter(|limit| share(limit) >= 0.5);
    let texts = felt.map(|&(cause, value)| format!("{cause} {}", figure(value, percent)));
    let join = |text: String, next: String| match text.len() + 2 + next.len() <= width {
        true => format!("{text}, {next}"),
        false => text,
    };
    let is_known = values.iter().all(|(_, value)| value.number.is_some());
    texts
        .reduce(join)
        .unwrap_or(if is_known { "none" } else { "-" }.into())
}

impl<'a> Rows<'a> {
    fn push(&mut self, label: &str, content: Content<'a>) {
        let (label, colour) = (label.into(), self.colour);
        self.rows.push(Row {
            label,
            colour,
            content,
        });
    }

    fn text(&mut self, label: &str, text: impl Fn(u32) -> Line<'static> + 'a) {
        self.push(label, Content::Text(Box::new(text)));
    }

    fn graph(&mut self, metrics: &'static [&'static str], top: Option<f64>) {
        self.push("", Content::Graph { metrics, top });
    }

    fn single(&mut self, label: &str, name: &'a str) {
        let (board, unit) = (self.board, board::unit(name));
        self.text(label, move |socket| {
            let value = board.value(name, Scope::Socket(socket));
            Line::from(figure(value, |number| unit.show(number))).right_aligned()
        });
    }

    /// Two values, each with a tag: a letter, or a word if there is room.
    fn pair(&mut self, label: &str, parts: [(&'a str, &'a str); 2], format: fn(f64) -> String) {
        let (board, width) = (self.board, self.width);
        self.text(label, move |socket| {
            let [left, right] = parts.map(|(tag, name)| {
                let tag = if width < 26 { &tag[..1] } else { tag };
                let value = figure(board.value(name, Scope::Socket(socket)), format);
                match board.applies(name) {
                    true => format!("{tag} {value}"),
                    false => String::new(),
                }
            });
            halves(&left, &right, width)
        });
    }

    /// The numbers of the boxes behind a metric that are in use on any socket.
    fn numbers(&self, name: &str) -> Vec<u8> {
        let boxes = self
            .board
            .sockets()
            .iter()
            .flat_map(|&s| self.board.boxes(name, s));
        let in_use = boxes.filter(|&scope| !self.board.is_unwired(scope));
        let numbers: std::collections::BTreeSet<_> = in_use.map(number_of).collect();
        numbers.into_iter().collect()
    }

    /// The value of a metric for a socket's box of some number.
    fn of_box(&self, name: &'a str) -> impl Fn(u32, u8) -> Value + Copy + 'a {
        let board = self.board;
        move |socket, number| {
            let scope = board
                .boxes(name, socket)
                .into_iter()
                .find(|&s| number_of(s) == number);
            scope.map_or_else(Value::default, |scope| board.value(name, scope))
        }
    }

    fn share_of_peak(&mut self) {
        let (board, width, colour) = (self.board, self.width, self.colour);
        self.text(" of peak", move |socket| {
            let value = board.value("mem_bw_pct_of_peak", Scope::Socket(socket));
            let text = format!("{:>6}", figure(value, percent));
            bar(value.number.map(|share| share / 100.0), text, width, colour)
        });
    }

    /// Four channels get a row each, and eight share them. A full bar is a channel's peak.
    fn channels(&mut self) {
        let (numbers, value) = (self.numbers("mem_bw_total"), self.of_box("mem_bw_total"));
        let (of_peak, colour) = (self.of_box("mem_bw_pct_of_peak"), self.colour);
        for own in numbers
            .chunks(numbers.len().div_ceil(4).max(1))
            .map(<[u8]>::to_vec)
        {
            let names: Vec<_> = own.iter().map(u8::to_string).collect();
            let width = self.width / own.len();
            self.text(&format!(" channel {}", names.join(",")), move |socket| {
                let spans = own.iter().flat_map(|&number| {
                    let (value, gap) = (value(socket, number), usize::from(own.len() > 1));
                    let percent = of_peak(socket, number).number.filter(|_| width > 10);
                    let share = percent.map(|percent| percent / 100.0);
                    let text = format!("{:>6}", figure(value, giga));
                    let bar = bar(share, text, width.saturating_sub(gap), colour);
                    std::iter::once(" ".repeat(gap).into()).chain(bar.spans)
                });
                Line::from_iter(spans).right_aligned()
            });
        }
    }

    fn links(&mut self) {
        let loads = [
            self.of_box("qpi_link_util"),
            self.of_box("qpi_link_util_out"),
        ];
        let (numbers, width, colour) = (self.numbers("qpi_link_util"), self.width / 2, self.colour);
        for number in numbers {
            self.text(&format!("QPI {number} in/out"), move |socket| {
                let spans = loads.iter().flat_map(|load| {
                    let load = load(socket, number);
                    let (share, text) =
                        (load.number.map(|load| load / 100.0), figure(load, percent));
                    let bar = bar(share, format!("{text:>5}"), width.saturating_sub(1), colour);
                    std::iter::once(" ".into()).chain(bar.spans)
                });
                Line::from_iter(spans).right_aligned()
            });
        }
        self.graph(&["qpi_link_util"], Some(100.0));
    }

    fn power(&mut self) {
        let (board, width) = (self.board, self.width);
        self.text("C0+1/C3/C6", move |socket| {
            let states = ["cores_c0", "cores_c3", "cores_c6"];
            let values = states.map(|name| board.value(name, Scope::Socket(socket)));
            let mark = if values.iter().any(|v| v.number.is_some() && v.is_estimate()) {
                "~"
            } else {
                ""
            };
            let cores = values.map(|value| value.number.map_or("-".into(), |n| format!("{n:.1}")));
            let unit = if width < 24 { "" } else { " cores" };
            Line::from(format!("{mark}{}{unit}", cores.join("/"))).right_aligned()
        });
        self.text("Freq. limit", move |socket| {
            Line::from(limits(board, socket, width)).right_aligned()
        });
        self.text("Uncore clock", move |socket| {
            let [rate, awake] = ["uncore_awake_frequency", "uncore_awake_pct"]
                .map(|name| board.value(name, Scope::Socket(socket)));
            let rate = figure(rate, |hertz| Unit::Hertz.show(hertz));
            let text = match awake.number {
                Some(share) if share < 99.5 && share > 0.0 => {
                    format!(
                        "{} {}{rate}",
                        percent(share),
                        if width < 24 { "at " } else { "awake, at " }
                    )
                }
                _ => rate,
            };
            Line::from(text).right_aligned()
        });
    }
}

/// For columns of this width.
pub fn rows(board: &Board, width: usize) -> Vec<Row<'_>> {
    let (colour, rows) = (Color::Green, Vec::new());
    let mut rows = Rows {
        board,
        width,
        colour,
        rows,
    };
    if board.applies("mem_bw_total") {
        rows.pair(
            "Memory GB/s",
            [("read", "mem_bw_reads"), ("write", "mem_bw_writes")],
            giga,
        );
        rows.share_of_peak();
        rows.channels();
        rows.graph(&["mem_bw_total"], None);
    }

    rows.colour = Color::Cyan;
    if board.applies("llc_data_read_hit_pct") {
        rows.single("LLC read hit", "llc_data_read_hit_pct");
        rows.graph(&["llc_data_read_hit_pct"], Some(100.0));
        rows.single(" miss takes", "avg_tor_drd_miss_latency_ns");
    }

    rows.colour = Color::Yellow;
    if board.applies("cross_socket_mem_bw") {
        rows.pair(
            "NUMA GB/s",
            [("local", "numa_local_bw"), ("remote", "numa_remote_bw")],
            giga,
        );
        rows.single(" remote", "numa_remote_pct");
        rows.single("Cross-socket", "cross_socket_mem_bw");
        rows.graph(&["cross_socket_mem_bw"], None);
    }

    rows.colour = Color::Magenta;
    if board.applies("qpi_link_util") {
        rows.links();
    }

    rows.colour = Color::Blue;
    if board.applies("pcie_device_read_bw") {
        rows.pair(
            "PCIe GB/s",
            [
                ("read", "pcie_device_read_bw"),
                ("write", "pcie_device_write_bw"),
            ],
            giga,
        );
        let hits = [
            ("read", "ddio_read_hit_pct"),
            ("write", "ddio_write_hit_pct"),
        ];
        rows.pair(" cache hits", hits, percent);
        rows.graph(&["pcie_device_read_bw", "pcie_device_write_bw"], None);
    }

    rows.colour = Color::Red;
    if board.applies("package_power") || board.applies("dram_power") {
        let parts = [("package", "package_power"), ("DRAM", "dram_power")];
        rows.pair("Power W", parts, |watts| format!("{watts:.1}"));
    }
    if board.applies("cores_c0") {
        rows.power();
    }
    rows.rows
}
