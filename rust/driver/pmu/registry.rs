// SPDX-License-Identifier: GPL-2.0

//! A PMU for each box that any socket has.

use super::{callbacks::BoxPmu, sysfs};
use crate::{
    abstractions::perf::{Attributes, Registration},
    driver::uncore::Uncore,
    hw::unit::Unit,
};
use kernel::{prelude::*, str::CString, sync::Arc};

struct Pmu {
    unit: Unit,
    attributes: Arc<Attributes<BoxPmu>>,
    registration: Registration<BoxPmu>,
}

/// A PMU stays when its boxes go, as events may be open on it. Dropping this may sleep.
#[derive(Default)]
pub(crate) struct Pmus(KVec<Pmu>);

impl Pmus {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Registration<BoxPmu>> {
        self.0.iter().map(|pmu| &pmu.registration)
    }

    /// Gives a PMU to each box that has none yet.
    pub(crate) fn register(&mut self, module: &'static ThisModule, uncore: &Arc<Uncore>) -> Result {
        let naming = uncore.options.naming;
        let new = uncore
            .units()
            .without(self.0.iter().map(|pmu| pmu.unit.index).collect());
        for unit in Unit::all().filter(|unit| new.has(unit.index) && unit.span(naming) != 0) {
            let kin = self
                .0
                .iter()
                .find(|pmu| pmu.unit.spec.kind == unit.spec.kind);
            let attributes = match kin {
                Some(kin) => kin.attributes.clone(),
                None => Arc::new(sysfs::attributes(unit.spec, uncore.options)?, GFP_KERNEL)?,
            };
            // So that no PMU has to be unregistered here, under the inventory's lock.
            self.0.reserve(1, GFP_KERNEL)?;
            let registration = Registration::new(
                module,
                CString::try_from_fmt(format_args!("{}", unit.name(naming)))?,
                attributes.clone(),
                uncore.events(unit).ok_or(ENODEV)?.clone(),
                BoxPmu {
                    uncore: uncore.clone(),
                    unit,
                },
            )?;
            let pmu = Pmu {
                unit,
                attributes,
                registration,
            };
            self.0.push(pmu, GFP_KERNEL)?;
        }
        Ok(())
    }
}
