// SPDX-License-Identifier: GPL-2.0

//! Cases, and the suites in which they share a boot.

use crate::outcome::Outcome;
use crate::support::reset;

/// A test. It fails by panicking.
#[derive(Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub run: fn(),
}

/// Lists functions as cases under their own names.
#[macro_export]
macro_rules! cases {
    ($($case:path),* $(,)?) => {
        &[$($crate::suite::Case { name: stringify!($case), run: $case }),*]
    };
}

/// How to boot a machine.
pub struct Boot {
    /// For `scripts/vm`.
    pub options: Vec<String>,
    /// What has to be in the scenario from the start, as `[silicon]` has.
    pub scenario: Option<String>,
    /// A step of the set-up, whose directory the guest gets as the boot option `ivt_step`.
    pub step: Option<&'static str>,
}

pub struct Suite {
    pub name: String,
    /// A suite without one runs on the host, in the checkout.
    pub boot: Option<Boot>,
    pub cases: Vec<Case>,
}

impl Suite {
    pub fn on_host(name: &str, cases: &[&[Case]]) -> Self {
        Self {
            name: name.into(),
            boot: None,
            cases: cases.concat(),
        }
    }

    pub fn in_guest(name: &str, options: &str, cases: &[&[Case]]) -> Self {
        let options = options.split_whitespace().map(String::from).collect();
        let (scenario, step) = (None, None);
        Self {
            boot: Some(Boot {
                options,
                scenario,
                step,
            }),
            ..Self::on_host(name, cases)
        }
    }

    pub fn with_scenario(mut self, text: &str) -> Self {
        if let Some(boot) = &mut self.boot {
            boot.scenario = Some(text.into());
        }
        self
    }

    pub fn with_step(mut self, name: &'static str) -> Self {
        if let Some(boot) = &mut self.boot {
            boot.step = Some(name);
        }
        self
    }

    /// Whether it runs on a machine that does the same every time.
    pub fn repeats(&self) -> bool {
        let mut options = self.boot.iter().flat_map(|boot| &boot.options);
        options.any(|option| option == "--warp")
    }

    pub fn keep_matching(&mut self, patterns: &[String]) {
        self.cases.retain(|case| {
            let name = format!("{}/{}", self.name, case.name);
            patterns.is_empty() || patterns.iter().any(|pattern| name.contains(pattern))
        });
    }

    /// Runs the cases in this process.
    pub fn run_here(&self, mut report: impl FnMut(Outcome)) {
        for case in &self.cases {
            let (run, in_guest) = (case.run, self.boot.is_some());
            let fresh_run = move || {
                if in_guest {
                    reset::restore();
                }
                run();
            };
            Outcome::of(case.name, fresh_run)
                .into_iter()
                .for_each(&mut report);
        }
    }
}
