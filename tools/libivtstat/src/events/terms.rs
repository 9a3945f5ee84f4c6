// SPDX-License-Identifier: GPL-2.0

//! Terms, as perf takes them: `event=0x04,umask=0x03`.

use super::kind::Kind;
use crate::problem::Problem;
use ivt_hw::format::Word;
use ivt_pmu::Field;

/// A field of a kind of box, or a whole word.
fn field(kind: Kind, name: &str) -> Result<Field, Problem> {
    let fields = kind.spec().format.fields.iter();
    let words = [Word::Config, Word::Config1, Word::Config2];
    let whole = words.map(|word| (word.name(), word, u64::MAX));
    let mut all = fields
        .clone()
        .map(|it| (it.name, it.word, it.mask))
        .chain(whole);
    let found = all.find(|it| it.0 == name).map(|(_, word, mask)| Field {
        word: word as usize,
        mask,
    });
    found.ok_or_else(|| {
        let mut names: Vec<_> = fields.map(|field| field.name).collect();
        names.sort();
        Problem::new(
            format!("the {} has no field or event {name}", kind.name()),
            format!("its fields are {}", names.join(", ")),
        )
    })
}

/// Terms such as `thresh=1`, each as it is to be passed on, and with its field and value.
pub struct Terms(Vec<(String, String, u64)>);

impl Terms {
    /// A field without a value is 1, as in perf.
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let parse = |term: &str| {
            let (field, value) = term.split_once('=').unwrap_or((term, "1"));
            let (field, value) = (field.trim().to_lowercase(), value.trim().to_lowercase());
            let number = match value.strip_prefix("0x") {
                Some(digits) => u64::from_str_radix(digits, 16),
                None => value.parse(),
            };
            let is_word = field.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            match number {
                Ok(number) if is_word && !field.is_empty() => {
                    Ok((format!("{field}={value}"), field, number))
                }
                _ => Err(Problem::new(
                    format!("'{}' is no term", term.trim()),
                    "write FIELD=NUMBER, such as thresh=1 or filter_opc=0x182",
                )),
            }
        };
        let terms = text.split(',').filter(|term| !term.trim().is_empty());
        terms.map(parse).collect::<Result<_, _>>().map(Self)
    }

    /// perf joins the values of a field that is there twice.
    pub fn get(&self, field: &str) -> Option<u64> {
        let own = self.0.iter().filter(|term| term.1 == field);
        own.map(|term| term.2).reduce(|a, b| a | b)
    }

    /// `config`, `config1` and `config2`, for a kind of box.
    pub fn words(&self, kind: Kind) -> Result<[u64; 3], Problem> {
        let mut words = [0; 3];
        for (term, name, value) in &self.0 {
            let field = field(kind, name)?;
            words[field.word] |= field.deposit(*value).ok_or_else(|| {
                let cause = format!("{term} does not fit into that field of the {}", kind.name());
                Problem::new(cause, "give a smaller value")
            })?;
        }
        Ok(words)
    }

    pub fn text(&self) -> String {
        let terms: Vec<_> = self.0.iter().map(|term| &*term.0).collect();
        terms.join(",")
    }
}

/// The terms that select a sub-event.
pub fn selecting(kind: Kind, code: u16, umask: u8, more: &[&str]) -> String {
    let mut terms = vec![format!("event={code:#04x}")];
    match (kind, umask) {
        (_, 0) => {}
        (Kind::Pcu, _) => terms.push(format!("occ_sel={}", umask >> 6)),
        _ => terms.push(format!("umask={umask:#04x}")),
    }
    terms.extend(more.iter().filter(|t| !t.is_empty()).map(|&t| t.into()));
    terms.join(",")
}
