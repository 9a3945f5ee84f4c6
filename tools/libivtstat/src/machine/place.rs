// SPDX-License-Identifier: GPL-2.0

//! Where a box is.

use crate::events::Kind;

/// One box of one socket.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Place {
    /// The physical package ID.
    pub socket: u32,
    /// Which kind of box it is.
    pub kind: Kind,
    /// Among the socket's boxes of that kind.
    pub number: u8,
}

impl Place {
    /// Such as `imc_2`, whatever the PMUs are called.
    pub fn name(self) -> String {
        match self.kind.is_numbered() {
            true => format!("{}_{}", self.kind.name(), self.number),
            false => self.kind.name().into(),
        }
    }
}

/// Such as `socket 0: imc_2 imc_3; socket 1: qpi_0`.
pub fn describe(places: &[Place]) -> String {
    let of_socket = |places: &[Place]| {
        let names: Vec<_> = places.iter().map(|place| place.name()).collect();
        format!("socket {}: {}", places[0].socket, names.join(" "))
    };
    let sockets = places.chunk_by(|a, b| a.socket == b.socket);
    sockets.map(of_socket).collect::<Vec<_>>().join("; ")
}
