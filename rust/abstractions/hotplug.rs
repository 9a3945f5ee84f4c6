// SPDX-License-Identifier: GPL-2.0

//! Callbacks for CPUs that come and go.

use crate::bindings;
use core::{ffi::CStr, marker::PhantomData};
use kernel::{cpu::CpuId, error::to_result, prelude::*, sync::Arc, types::Opaque};

/// The CPU that is coming or going. While this is borrowed, the running task is bound to it, and
/// no other CPU comes or goes.
pub(crate) struct ThisCpu(CpuId, PhantomData<*mut ()>);

impl ThisCpu {
    pub(crate) fn id(&self) -> CpuId {
        self.0
    }
}

/// Follows the CPUs. Its methods run one at a time, and may sleep.
pub(crate) trait Observer: Send + Sync {
    /// Also called for each online CPU at registration, and when a CPU has failed to go offline.
    /// An error keeps the CPU offline, or makes the registration fail.
    fn online(&self, cpu: &ThisCpu) -> Result;

    /// Also called for each online CPU when the registration ends or fails.
    fn offline(&self, cpu: &ThisCpu);

    /// The CPU has stopped for good. Also called for each CPU when the registration ends.
    fn dead(&self, cpu: CpuId);
}

/// Which of the observer's methods a [`Registration`] is for.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    OnlineAndOffline,
    Dead,
}

/// A dynamic hotplug state.
///
/// # Invariants
///
/// It is set up, and has no instances when it is dropped.
struct DynamicState(bindings::cpuhp_state);

impl Drop for DynamicState {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { bindings::__cpuhp_remove_state(self.0, false) }
    }
}

/// Keeps an [`Observer`] registered.
///
/// # Invariants
///
/// `node` is the only instance of `state`, whose callbacks are those of `Self`.
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<T: Observer> {
    observer: Arc<T>,
    state: DynamicState,
    #[pin]
    node: Opaque<bindings::hlist_node>,
}

// SAFETY: Only the hotplug core touches `node`, and it can be removed from any task.
unsafe impl<T: Observer> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Observer> Sync for Registration<T> {}

impl<T: Observer> Registration<T> {
    pub(crate) fn new(
        name: &'static CStr,
        stage: Stage,
        observer: Arc<T>,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            observer,
            state: Self::set_up(name, stage)?,
            node <- Opaque::try_ffi_init(|node: *mut bindings::hlist_node| {
                // SAFETY: `state` is set up. `node` is pinned and is removed before its memory is
                // given up, and `observer`, which the callbacks use, is initialised by now.
                to_result(unsafe { bindings::__cpuhp_state_add_instance(state.0, node, true) })
            }),
        })
    }

    fn set_up(name: &'static CStr, stage: Stage) -> Result<DynamicState> {
        type Plain = unsafe extern "C" fn(c_uint) -> c_int;
        type Multi = unsafe extern "C" fn(c_uint, *mut bindings::hlist_node) -> c_int;

        let (state, startup, teardown): (_, Option<Multi>, Option<Multi>) = match stage {
            Stage::OnlineAndOffline => (
                bindings::CPUHP_AP_ONLINE_DYN,
                Some(Self::online),
                Some(Self::offline),
            ),
            Stage::Dead => (bindings::CPUHP_BP_PREPARE_DYN, None, Some(Self::dead)),
        };
        // SAFETY: `name` is static. The callbacks are cast as `cpuhp_setup_state_multi()` casts
        // them, and the last argument makes the core call them by their true type.
        let state = unsafe {
            bindings::__cpuhp_setup_state(
                state,
                name.as_ptr().cast(),
                false,
                core::mem::transmute::<Option<Multi>, Option<Plain>>(startup),
                core::mem::transmute::<Option<Multi>, Option<Plain>>(teardown),
                true,
            )
        };
        to_result(state).map(|()| DynamicState(state))
    }

    /// # Safety
    ///
    /// `node` must be the field of a `Self` whose `observer` stays valid for `'a`.
    unsafe fn observer<'a>(node: *mut bindings::hlist_node) -> &'a T {
        // SAFETY: By this function's contract.
        unsafe { &(*kernel::container_of!(Opaque::cast_from(node), Self, node)).observer }
    }

    /// # Safety
    ///
    /// Only the hotplug core may call this, for a state from [`Self::set_up`].
    unsafe extern "C" fn online(cpu: c_uint, node: *mut bindings::hlist_node) -> c_int {
        // SAFETY: The state's only instance is in a `Self`, and removing it waits for this call.
        let observer = unsafe { Self::observer(node) };
        // The core calls this on that CPU's hotplug thread, under the lock of its states.
        let cpu = CpuId::from_u32(cpu).map(|cpu| ThisCpu(cpu, PhantomData));
        let result = cpu.map_or(Err(EINVAL), |cpu| observer.online(&cpu));
        result.map_or_else(Error::to_errno, |()| 0)
    }

    /// # Safety
    ///
    /// As for [`Self::online`].
    unsafe extern "C" fn offline(cpu: c_uint, node: *mut bindings::hlist_node) -> c_int {
        // SAFETY: The state's only instance is in a `Self`, and removing it waits for this call.
        let observer = unsafe { Self::observer(node) };
        if let Some(cpu) = CpuId::from_u32(cpu) {
            observer.offline(&ThisCpu(cpu, PhantomData));
        }
        0
    }

    /// # Safety
    ///
    /// As for [`Self::online`].
    unsafe extern "C" fn dead(cpu: c_uint, node: *mut bindings::hlist_node) -> c_int {
        // SAFETY: The state's only instance is in a `Self`, and removing it waits for this call.
        let observer = unsafe { Self::observer(node) };
        if let Some(cpu) = CpuId::from_u32(cpu) {
            observer.dead(cpu);
        }
        0
    }
}

#[pinned_drop]
impl<T: Observer> PinnedDrop for Registration<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the invariant, `node` is an instance of `state`.
        unsafe { bindings::__cpuhp_state_remove_instance(self.state.0, self.node.get(), true) };
    }
}
