// SPDX-License-Identifier: GPL-2.0

//! Drawing the live view: a column for each socket, and a band of rows for each topic.

mod rows;

use super::board::{self, Board};
use crate::terminal::screen::{pace, title};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Clear, Paragraph, RenderDirection, Sparkline, Widget, Wrap};
use rows::{Content, Row};

const LABEL_WIDTH: u16 = 12;
/// With the space before it. Four fit into 80 columns.
const LEAST_COLUMN: u16 = 17;
const TALLEST_GRAPH: u16 = 6;
const MOST_FAULTS: u16 = 4;

fn footer(board: &Board, has_more: bool) -> Line<'static> {
    let state = pace(board.interval, board.is_paused);
    let more = if has_more { "  ←→ sockets" } else { "" };
    let keys = format!("  q quit  space pause{more}  ~ estimate  - not measured");
    let gaps = if board.has_gaps {
        "Boxes are missing!  "
    } else {
        ""
    };
    Line::from(vec![gaps.red().bold(), state, keys.dim()])
}

/// The last line says how many have no room.
fn fault_lines(faults: &[String], room: usize) -> impl Iterator<Item = String> + '_ {
    let more = faults.len().saturating_sub(room);
    let line = move |(text, number): (&String, usize)| match number == room && more > 0 {
        true => format!("! (+{more}) {text}"),
        false => format!("! {text}"),
    };
    faults.iter().zip(1..=room).map(line)
}

fn graph(buffer: &mut Buffer, area: Rect, history: &[Option<f64>], top: f64, colour: Color) {
    // An eighth of a line stands for next to nothing, which leaves a gap to mean "not measured".
    let steps = 8 * u64::from(area.height);
    let bar = |value: f64| ((value / top * steps as f64).round() as u64).clamp(1, steps);
    let bars = history.iter().map(|value| value.map(bar));
    let graph = Sparkline::default().data(bars).max(steps).fg(colour);
    graph
        .direction(RenderDirection::RightToLeft)
        .render(area, buffer);
}

pub fn draw(buffer: &mut Buffer, board: &mut Board) {
    let area = buffer.area;
    let line = |y| Rect::new(0, y, area.width, 1).intersection(area);
    let all = board.sockets().len();
    let shown = all.min((area.width.saturating_sub(LABEL_WIDTH) / LEAST_COLUMN).into());
    board.first_socket = board.first_socket.min(all - shown);
    let (board, sockets) = (&*board, &board.sockets()[board.first_socket..][..shown]);
    let step = area.width.saturating_sub(LABEL_WIDTH) / shown.max(1) as u16;
    let width = step.saturating_sub(1);

    let rows = rows::rows(board, width.into());
    let is_graph = |row: &&Row| matches!(row.content, Content::Graph { .. });
    let graphs = rows.iter().filter(is_graph).count() as u16;
    let least_height = rows.len() as u16 - graphs + 3;
    if all == 0 || shown == 0 || area.height < least_height {
        let text = match all {
            0 => "Measuring ...".into(),
            _ => format!(
                "ivtstat needs {} by {least_height} characters.",
                LABEL_WIDTH + LEAST_COLUMN
            ),
        };
        return Paragraph::new(text)
            .wrap(Wrap { trim: true })
            .render(area, buffer);
    }

    title("ivtstat", &board.cpu_name).render(line(0), buffer);
    footer(board, shown < all).render(line(area.height - 1), buffer);
    let cell = |column: usize, y, height| {
        Rect::new(LABEL_WIDTH + 1 + step * column as u16, y, width, height)
    };
    for (column, socket) in sockets.iter().enumerate() {
        let heading = Line::from(format!("Socket {socket}")).centered().reversed();
        heading.render(cell(column, 1, 1), buffer);
    }

    // Faults come above the footer, or in its place where there is no room.
    let (faults, spare) = (board.faults(), area.height - least_height);
    let room = faults.len().min(spare.min(MOST_FAULTS).into());
    let top = area.height - 1 - room as u16;
    for (y, text) in (top..).zip(fault_lines(&faults, room.max(1))) {
        Clear.render(line(y), buffer);
        Line::from(text).red().bold().render(line(y), buffer);
    }

    // The graphs share what room is left, the upper ones first.
    let (mut y, mut spare, mut graphs_left) = (2, spare - room as u16, graphs);
    for row in &rows {
        let mut height = 1;
        match &row.content {
            Content::Text(text) => {
                for (column, &socket) in sockets.iter().enumerate() {
                    text(socket).render(cell(column, y, 1), buffer);
                }
                let label = Line::from(row.label.clone()).fg(row.colour);
                let label = if row.label.starts_with(' ') {
                    label
                } else {
                    label.bold()
                };
                label.render(Rect::new(0, y, LABEL_WIDTH, 1), buffer);
            }
            Content::Graph { metrics, top } => {
                height = spare.div_ceil(graphs_left).min(TALLEST_GRAPH);
                (spare, graphs_left) = (spare - height, graphs_left - 1);
                let history = |&socket: &u32| board.history(metrics, socket, width.into());
                let histories: Vec<_> = sockets.iter().map(history).collect();
                let peak = histories
                    .iter()
                    .flatten()
                    .flatten()
                    .fold(1.0, |peak, &v| v.max(peak));
                for (column, history) in histories.iter().enumerate().filter(|_| height > 0) {
                    let top = top.unwrap_or(peak);
                    graph(buffer, cell(column, y, height), history, top, row.colour);
                }
                let unit = board::unit(metrics[0]);
                let (number, unit) = unit.humanize(top.unwrap_or(peak));
                let number = number[..number.len().min(4)].trim_end_matches('.');
                let scale = Line::from(format!("0-{number} {unit}"))
                    .right_aligned()
                    .dim();
                scale.render(Rect::new(0, y, LABEL_WIDTH, height.min(1)), buffer);
            }
        }
        y += height;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use libivtstat::events::Kind;
    use libivtstat::machine::Place;
    use libivtstat::measure::invented::{invent, plausible};
    use ratatui::{backend::TestBackend, Terminal};
    use std::time::Duration;

    /// After 20 intervals of a swelling load. The last socket's second channel has just died.
    fn board(sockets: u32, channels: u8, links: u8) -> Board {
        let name = "Intel(R) Xeon(R) CPU E7-4890 v2 @ 2.80GHz (emulated)";
        let mut board = Board::new(name.into(), Duration::from_secs(1));
        let plan = board::plan().unwrap().into();
        let count = |kind| match kind {
            Kind::Imc => channels,
            Kind::Qpi => links,
            Kind::Cbo => 4,
            _ => 1,
        };
        for second in 1..=20 {
            let rate = |place: Place, terms: &str| match (place.kind, place.number) {
                (Kind::Imc, 1) if second > 17 && place.socket == sockets - 1 && sockets > 1 => None,
                (Kind::Imc, _) if terms != "event=0xff" => {
                    Some(plausible(place, terms)? * f64::from(second) / 20.0)
                }
                _ => plausible(place, terms),
            };
            board.update(invent(&plan, sockets, count, rate));
        }
        board
    }

    fn screen(board: &mut Board, width: u16, height: u16) -> String {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal
            .draw(|frame| draw(frame.buffer_mut(), board))
            .unwrap();
        terminal.backend().to_string()
    }

    #[test]
    fn four_full_sockets_fit_80_by_24() {
        insta::assert_snapshot!("four_sockets", screen(&mut board(4, 8, 3), 80, 24));
    }

    #[test]
    fn more_room_goes_to_bars_and_graphs() {
        insta::assert_snapshot!("two_sockets", screen(&mut board(2, 4, 2), 100, 32));
    }

    #[test]
    fn one_socket_has_no_panels_for_traffic_between_sockets() {
        insta::assert_snapshot!("one_socket", screen(&mut board(1, 4, 0), 80, 24));
    }

    /// Two sockets without QPI counters, with single spaces. `change` may replace a rate.
    fn usual(channels: u8, change: impl Fn(Place, &str) -> Option<f64>) -> String {
        let mut board = Board::new(String::new(), Duration::from_secs(1));
        let plan = board::plan().unwrap().into();
        let count = |kind| match kind {
            Kind::Imc => channels,
            Kind::Ha => channels.min(1),
            kind => u8::from(kind != Kind::Qpi),
        };
        let rate = |place, terms: &str| change(place, terms).or(plausible(place, terms));
        board.update(invent(&plan, 2, count, rate));
        screen(&mut board, 80, 24)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn hidden_boxes_and_unwired_channels_leave_no_empty_rows() {
        let unwired = |place: Place, _: &str| {
            (place.kind == Kind::Imc && place.number & 2 != 0).then_some(0.0)
        };
        let screen = usual(8, unwired);
        assert!(
            screen.contains("Cross-socket 5.12 GB/s 2.56 GB/s") && screen.contains("channel 5 "),
            "{screen}"
        );
        assert!(
            !screen.contains("QPI") && screen.matches("channel").count() == 4,
            "{screen}"
        );
        let screen = usual(0, |_, _| None);
        assert!(
            !screen.contains("Memory") && !screen.contains("NUMA") && screen.contains("LLC"),
            "{screen}"
        );
    }

    #[test]
    fn a_thermal_limit_shows_beside_any_other() {
        let screen = usual(4, |place, terms| match (place.kind, place.socket, terms) {
            (Kind::Pcu, 0, "event=0x04") => Some(4e7),
            (Kind::Pcu, 1, "event=0x05") => Some(0.0),
            (Kind::Pcu, _, "event=0x06") => Some(5.6e8),
            _ => None,
        });
        assert!(
            screen.contains("Freq. limit thermal ~5%, power ~25% none"),
            "{screen}"
        );
    }

    #[test]
    fn faults_get_lines_of_their_own_and_stay() {
        let mut board = board(4, 8, 3);
        let plan = board::plan().unwrap().into();
        let count = |kind| if kind == Kind::Imc { 8 } else { 3 };
        let ill = |place: Place, terms: &str| match (place.kind, place.socket, place.number, terms)
        {
            (Kind::Imc, 1, 2, "event=0x09") => Some(5.0),
            (Kind::Pcu, 3, _, "event=0x0a") => Some(4e8),
            _ => plausible(place, terms),
        };
        board.update(invent(&plan, 4, count, ill));
        board.update(invent(&plan, 4, count, plausible));
        let errors = "channel imc_2 of socket 1: corrected ECC errors, 5 of them, 1.0 s ago";
        let alarm = "! socket 3: PROCHOT from the board, 50% of that time";
        let tall = screen(&mut board, 80, 30);
        assert!(
            tall.contains(&format!("! {errors}")) && tall.contains(alarm),
            "{tall}"
        );
        for height in [23, 24] {
            let low = screen(&mut board, 80, height);
            assert!(low.contains(&format!("! (+1) {errors}")), "{low}");
        }
    }

    #[test]
    fn a_sleeping_socket_shows_its_clock_while_awake() {
        let screen = usual(4, |place, terms| {
            Some(plausible(place, terms)? / 20.0)
                .filter(|_| place.socket == 1 && terms == "event=0xff")
        });
        assert!(
            screen.contains("Uncore clock 2.50 GHz 5% awake, at 2.50 GHz"),
            "{screen}"
        );
        assert!(screen.contains("miss takes ~90.0 ns ~90.0 ns"), "{screen}");
    }

    #[test]
    fn eight_sockets_scroll_up_to_the_last() {
        let mut board = board(8, 8, 3);
        board.first_socket = 100;
        let screen = screen(&mut board, 80, 24);
        assert!(
            screen.contains("Socket 4") && screen.contains("Socket 7"),
            "{screen}"
        );
        assert!(
            !screen.contains("Socket 3") && screen.contains("←→"),
            "{screen}"
        );
    }

    #[test]
    fn every_size_shows_the_last_row_or_what_it_needs() {
        let mut board = board(4, 8, 3);
        for width in [1, 12, 28, 29, 45, 46, 131, 700] {
            for height in [0, 1, 5, 21, 22, 23, 24, 90] {
                let screen = screen(&mut board, width, height);
                let says = screen.contains("Uncore clock") || screen.contains("needs");
                assert!(says || width < 13 || height == 0, "{screen}");
            }
        }
    }
}
