//! Small helpers over wgpu that are independent of terrain.

pub(crate) mod background;
pub(crate) mod cached_group;
pub(crate) mod layouts;
pub(crate) mod poll;
pub(crate) mod readback;
pub(crate) mod shaders;
pub(crate) mod stages;
#[cfg(any(test, feature = "bench"))]
pub(crate) mod test_device;
pub(crate) mod transient;
pub(crate) mod uniform_buffer;
pub(crate) mod uploads;

pub(crate) use crate::platform::with_error_scope;
