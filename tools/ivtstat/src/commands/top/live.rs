// SPDX-License-Identifier: GPL-2.0

//! The live view of `ivtstat top`.

use super::output::table;
use crate::terminal::screen::{pace, title, View};
use libivtstat::machine::cpus::cpu_name;
use libivtstat::measure::misses::{Grouping, Interval, Misses, Row};
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::style::Stylize;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use std::time::Duration;

pub struct Live {
    pub misses: Misses,
    cpu_name: String,
    interval: Duration,
    by: Grouping,
    /// What the rows are made of.
    shown: Option<Interval>,
    rows: Vec<Row>,

    is_paused: bool,
    /// How many rows are above the upper edge.
    first: usize,
}

impl Live {
    pub fn new(misses: Misses, by: Grouping, interval: Duration) -> Self {
        Self {
            misses,
            cpu_name: cpu_name(),
            interval,
            by,
            shown: None,
            rows: Vec::new(),

            is_paused: false,
            first: 0,
        }
    }

    fn group(&mut self) {
        let shown = self.shown.as_ref();
        self.rows = shown.map_or(Vec::new(), |shown| self.misses.rows(shown, self.by));
    }
}

impl View for Live {
    fn draw(&mut self, buffer: &mut Buffer) {
        let area = buffer.area;
        let mut put = |y, line: Line| line.render(Rect::new(0, y, area.width, 1), buffer);
        if self.rows.is_empty() {
            return put(0, "Measuring ...".into());
        }
        let shown = self.rows.len().min(area.height.saturating_sub(3).into());
        self.first = self.first.min(self.rows.len() - shown);
        put(0, title("ivtstat top", &self.cpu_name));
        for (y, text) in (1..).zip(table("", self.by, &self.rows[self.first..][..shown])) {
            put(
                y,
                if y == 1 {
                    Line::from(text).reversed()
                } else {
                    text.into()
                },
            );
        }
        let more = if shown < self.rows.len() {
            "  up/down"
        } else {
            ""
        };

        let keys = format!("  q quit  space pause  g group{more}  ~ estimate  - not measured");
        let footer = vec![pace(self.interval, self.is_paused), keys.dim()];
        put(area.height - 1, footer.into());
    }

    fn update(&mut self) {
        let interval = self.misses.take();
        if !self.is_paused {
            self.shown = Some(interval);
            self.group();
        }
    }

    fn press(&mut self, key: KeyCode) {
        match key {
            KeyCode::Char(' ') => self.is_paused ^= true,
            KeyCode::Char('g' | 'G') => {
                self.by = match self.by {
                    Grouping::Cpu => Grouping::Process,
                    Grouping::Process => Grouping::Cgroup,
                    Grouping::Cgroup => Grouping::Cpu,
                };
                self.first = 0;
                self.misses.prepare(self.by);
                self.group();
            }
            KeyCode::Up => self.first = self.first.saturating_sub(1),
            KeyCode::Down => self.first += 1,
            _ => {}
        }
    }
}
