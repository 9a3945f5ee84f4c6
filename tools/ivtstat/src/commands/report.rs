// SPDX-License-Identifier: GPL-2.0

//! `ivtstat report`: a recording as a web page, or its findings and totals for a script.

mod axes;
mod both;
mod html;
mod json;
mod lanes;
mod page;
mod plot;
mod plots;
mod regions;
mod section;
mod side;

use super::files;
use crate::cli::{Form, Report};
use anyhow::{ensure, Result};
use libivtstat::recording::Part;
use std::io::{self, IsTerminal};

pub fn run(options: &Report) -> Result<()> {
    let output = options.output.as_deref();
    ensure!(
        output.is_some() || options.format == Form::Json || !io::stdout().is_terminal(),
        "say where the page is to go, as in -o run.html"
    );
    let part = Part {
        from: options.from,
        to: options.to,
    };
    let mut inputs = vec![&*options.recording];
    inputs.extend(options.after.as_deref());
    let files = files::read(&inputs, part, output)?;
    let text = match (options.format, &files[0], files.get(1)) {
        (Form::Html, only, None) => page::render(&only.name, &only.run),
        (Form::Html, before, Some(after)) => both::render([before, after]),
        (Form::Json, only, None) => json::render(&only.run),
        (Form::Json, before, Some(after)) => json::render_both([&before.run, &after.run]),
    };
    files::write(output, &text)
}
