// SPDX-License-Identifier: GPL-2.0

//! A live view's terminal, its keys and the passing of time.

mod abilities;

use crate::terminal::signals::{is_gone, next_tick, Signals};
use abilities::{to_ascii, Abilities};
use anyhow::Result;
use libivtstat::machine::cpus::is_emulated;
use nix::poll::PollFlags;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::crossterm::{execute, terminal};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::{DefaultTerminal, TerminalOptions, Viewport};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

pub trait View {
    fn draw(&mut self, buffer: &mut Buffer);
    /// An interval has ended.
    fn update(&mut self);
    fn press(&mut self, key: KeyCode);
}

pub fn is_at_hand() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal()
}

pub fn title(command: &'static str, cpu_name: &str) -> Line<'static> {
    let name = cpu_name.replace("(R)", "").replace(" CPU", "");
    let mut spans = vec![command.bold(), format!("  {name}  ").into()];
    if is_emulated(&name) {
        spans.push(" SIMULATED TRAFFIC ".black().on_yellow());
    }
    Line::from(spans)
}

/// What a view's last line begins with.
pub fn pace(interval: Duration, is_paused: bool) -> Span<'static> {
    match is_paused {
        true => Span::from("paused").reversed(),
        false => format!("every {} s", interval.as_secs_f64()).into(),
    }
}

/// The lines that are not empty.
fn text_of(buffer: &Buffer) -> Vec<String> {
    let rows = buffer.content.chunks(buffer.area.width.max(1).into());
    let lines = rows.map(|row| String::from_iter(row.iter().map(|cell| cell.symbol())));
    let lines = lines.map(|line| line.trim_end().to_owned());
    lines.filter(|line| !line.is_empty()).collect()
}

/// Acts on the keys that have been pressed, and says whether one of them means to quit.
fn take_keys(view: &mut impl View) -> Result<bool> {
    while event::poll(Duration::ZERO)? {
        let Event::Key(key) = event::read()? else {
            continue;
        };
        match key.code {
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => return Ok(true),
            KeyCode::Char('c') if key.modifiers == KeyModifiers::CONTROL => return Ok(true),
            code => view.press(code),
        }
    }
    Ok(false)
}

/// Calls `put` with each picture of a view, until the user quits.
fn watch(
    view: &mut impl View,
    signals: &Signals,
    interval: Duration,
    abilities: Abilities,
    mut put: impl FnMut(Buffer) -> io::Result<()>,
) -> Result<()> {
    // The first picture need not keep people waiting for a long interval.
    let mut due = Instant::now() + interval.min(Duration::from_secs(1));
    let input = io::stdin();
    loop {
        let mut buffer = Buffer::empty(abilities::area());
        view.draw(&mut buffer);
        if !abilities.has_unicode {
            to_ascii(&mut buffer);
        }
        put(buffer)?;
        let wake = signals.wait(&[(input.as_fd(), PollFlags::POLLIN)], Some(due))?;
        if is_gone(wake.files[0]) || wake.signal.is_some_and(|signal| signal.asks_to_end()) {
            return Ok(());
        }
        if !wake.files[0].is_empty() && take_keys(view)? {
            return Ok(());
        }
        if Instant::now() >= due {
            view.update();
            due = next_tick(due, interval);
        }
    }
}

fn put_in_place(terminal: &mut DefaultTerminal, buffer: Buffer) -> io::Result<()> {
    if terminal.get_frame().area() != buffer.area {
        terminal.resize(buffer.area)?;
    }
    terminal
        .draw(|frame| *frame.buffer_mut() = buffer)
        .map(drop)
}

/// Shows a view until the user quits. A terminal that cannot move its cursor gets one picture
/// below the other.
pub fn show(view: &mut impl View, signals: &Signals, interval: Duration) -> Result<()> {
    let abilities = Abilities::of(|name| std::env::var(name).ok());
    if !abilities.moves_cursor {
        let mut last = Vec::new();
        terminal::enable_raw_mode()?;
        let result = watch(view, signals, interval, abilities, |buffer| {
            let before = std::mem::replace(&mut last, text_of(&buffer));
            match before == last {
                true => Ok(()),
                false => write!(io::stdout(), "{}\r\n\r\n", last.join("\r\n")),
            }
        });
        let _ = terminal::disable_raw_mode();
        return result;
    }
    let viewport = Viewport::Fixed(abilities::area());
    let result = ratatui::try_init_with_options(TerminalOptions { viewport })
        .map_err(Into::into)
        .and_then(|mut terminal| {
            let clear = terminal::Clear(terminal::ClearType::All);
            let entered = execute!(io::stdout(), terminal::EnterAlternateScreen, clear);
            let put = |buffer| put_in_place(&mut terminal, buffer);
            let result = entered
                .map_err(Into::into)
                .and_then(|()| watch(view, signals, interval, abilities, put));
            // Its `drop` would do this too, but panics if the terminal has gone.
            let _ = terminal.show_cursor();
            std::mem::forget(terminal);
            result
        });
    let _ = ratatui::try_restore();
    result
}
