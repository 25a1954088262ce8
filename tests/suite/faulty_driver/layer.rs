//! A Vulkan layer that gives any driver the faults and the habits of others. `mod.rs` compiles this file on its own.
//!
//! `FAULTS` in the environment lists them, with spaces between:
//!
//! | Fault | Does |
//! | --- | --- |
//! | `lose-at=N`, `crash-at=N` | Loses the device, or aborts, in the Nth submission |
//! | `twice` | Lists each adapter twice |
//! | `no-swapchain=N` | The first N devices cannot make a swapchain |
//! | `late-timestamps` | Timestamps resolve to zeros in the submission that writes them, as on Metal |
//! | `zero-timestamps` | They always do |
//! | `tick-scale=F` | A timestamp's tick is said to be F times as long, so the device seems that much slower |
//! | `downlevel` | Hides 32-bit indices, shading by sample, and stores in fragment shaders |
//! | `drop-dispatch=N` | Leaves out every Nth indirect dispatch |
//!
//! Other faults start when a test makes a file in the program's folder:
//!
//! | File | Does |
//! | --- | --- |
//! | `lose` | Loses the device in the next submission, and removes the file |
//! | `hold-compiler` | No pipeline is compiled while it exists |
//! | `break-surface` | Swapchains are out of date, and new ones fail. If it says `once`, it goes with the device |
//!
//! As on DirectX 12, no device can be created while a lost one lives.

#![expect(unsafe_code, reason = "a layer is a C interface")]
#![expect(unsafe_op_in_unsafe_fn, reason = "all of it passes on the pointers of Vulkan's callers")]

use std::ffi::{CStr, c_char, c_void};
use std::mem::{transmute, transmute_copy};
use std::path::Path;
use std::ptr::null;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

/// Any handle or pointer. All of Vulkan's are 64 bits here.
type Pointer = *const c_void;
type GetAddress = unsafe extern "system" fn(Pointer, *const c_char) -> Pointer;

const INITIALIZATION_FAILED: i32 = -3;
const DEVICE_LOST: i32 = -4;
const SURFACE_LOST: i32 = -1_000_000_000;
const OUT_OF_DATE: i32 = -1_000_001_004;
const LOADER_INSTANCE_CREATE_INFO: u32 = 47;
const LOADER_DEVICE_CREATE_INFO: u32 = 48;
/// The offset of `limits.timestampPeriod` in `VkPhysicalDeviceProperties`.
const TIMESTAMP_PERIOD_OFFSET: usize = 720;
/// The words of `fullDrawIndexUint32`, `sampleRateShading` and `fragmentStoresAndAtomics` in
/// `VkPhysicalDeviceFeatures2`.
const DOWNLEVEL_FEATURES: [usize; 3] = [5, 10, 30];

/// The start of any structure in a `pNext` chain, and the rest of the loader's.
#[repr(C)]
struct LoaderInfo {
    structure_type: u32,
    next: *mut LoaderInfo,
    function: u32,
    link: *const Link,
}

#[repr(C)]
struct Link {
    next: *const Link,
    get_instance_address: GetAddress,
    /// Only in a device's chain.
    get_device_address: GetAddress,
}

#[derive(Clone, Copy)]
struct Device {
    /// The dispatch table, which its queues and command buffers share.
    key: usize,
    handle: usize,
    get_address: GetAddress,
    number: u32,
    is_lost: bool,
}

static GET_INSTANCE_ADDRESS: Mutex<Option<GetAddress>> = Mutex::new(None);
/// The next layer's functions for those of an instance that this one intercepts. They are looked up at its creation, as
/// the loader later gives ours in their place.
static NEXT_OF_INSTANCE: Mutex<Vec<(&CStr, usize)>> = Mutex::new(Vec::new());
static DEVICES: Mutex<Vec<Device>> = Mutex::new(Vec::new());
/// The query pools with a timestamp that has been recorded since the last submission.
static UNSUBMITTED_POOLS: Mutex<Vec<usize>> = Mutex::new(Vec::new());
static DEVICES_CREATED: AtomicU32 = AtomicU32::new(0);
static SUBMISSIONS: AtomicU32 = AtomicU32::new(0);
static DISPATCHES: AtomicU32 = AtomicU32::new(0);

/// The fault's number, or 0 if it has none.
fn fault(name: &str) -> Option<f32> {
    let faults = std::env::var("FAULTS").unwrap_or_default();
    let mut pairs = faults.split(' ').map(|fault| fault.split_once('=').unwrap_or((fault, "0")));
    pairs.find(|(known, _)| *known == name).map(|(_, number)| number.parse().unwrap())
}

/// Takes this layer's link off the chain of a create info.
unsafe fn take_link(create_info: Pointer, structure_type: u32) -> *const Link {
    let mut info = create_info as *mut LoaderInfo;
    while (*info).structure_type != structure_type || (*info).function != 0 {
        info = (*info).next;
    }
    let link = (*info).link;
    (*info).link = (*link).next;
    link
}

/// The device of a device, a queue or a command buffer.
unsafe fn device_of(object: Pointer) -> Device {
    *DEVICES.lock().unwrap().iter().find(|device| device.key == *object.cast::<usize>()).unwrap()
}

/// The function of the next layer or of the driver. It has the type of `_like`, which is a pointer to one of ours.
unsafe fn next<F>(object: Pointer, name: &CStr, _like: F) -> F {
    let device = device_of(object);
    transmute_copy(&(device.get_address)(device.handle as Pointer, name.as_ptr()))
}

unsafe fn next_of_instance<F>(name: &CStr, _like: F) -> F {
    transmute_copy(&NEXT_OF_INSTANCE.lock().unwrap().iter().find(|(known, _)| *known == name).unwrap().1)
}

/// Defines functions that stand in for Vulkan's, and a table of them by name. In each, `$pass` is a closure
/// that passes the call on.
macro_rules! intercept {
    ($table:ident, $pass:ident, $next:expr; $(
        $name:literal fn $function:ident($first:ident $(, $argument:ident: $type:ty)*) $(-> $result:ty)? $body:block
    )*) => {
        $(unsafe extern "system" fn $function($first: Pointer $(, $argument: $type)*) $(-> $result)? {
            let like: unsafe extern "system" fn(Pointer $(, $type)*) $(-> $result)? = $function;
            let $pass = || $next($first, $name, like)($first $(, $argument)*);
            $body
        })*

        const $table: &[(&CStr, Pointer)] = &[$(($name, $function as Pointer)),*];
    };
}

intercept! { INSTANCE_FUNCTIONS, pass, |_, name, like| next_of_instance(name, like);
    c"vkEnumeratePhysicalDevices" fn enumerate_adapters(instance, count: *mut u32, adapters: *mut Pointer) -> i32 {
        let (room, result) = (*count, pass());
        if fault("twice").is_some() && (adapters.is_null() || room >= 2 * *count) {
            if !adapters.is_null() {
                adapters.copy_to(adapters.add(*count as usize), *count as usize);
            }
            *count *= 2;
        }
        result
    }
    c"vkGetPhysicalDeviceProperties" fn get_properties(adapter, properties: *mut u8) {
        pass();
        *properties.add(TIMESTAMP_PERIOD_OFFSET).cast::<f32>() *= fault("tick-scale").unwrap_or(1.0);
    }
    c"vkGetPhysicalDeviceFeatures2KHR" fn get_features(adapter, features: *mut u32) {
        pass();
        if fault("downlevel").is_some() {
            DOWNLEVEL_FEATURES.into_iter().for_each(|field| *features.add(field) = 0);
        }
    }
}

unsafe fn unless_lost(object: Pointer, pass: impl Fn() -> i32) -> i32 {
    if device_of(object).is_lost { DEVICE_LOST } else { pass() }
}

fn wait_for_compiler() {
    while Path::new("hold-compiler").exists() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

intercept! { DEVICE_FUNCTIONS, pass, next;
    c"vkDestroyDevice" fn destroy_device(device, allocator: Pointer) {
        let number = device_of(device).number;
        if std::fs::read("break-surface").is_ok_and(|text| text == b"once") {
            std::fs::remove_file("break-surface").unwrap();
        }
        pass();
        DEVICES.lock().unwrap().retain(|device| device.number != number);
    }
    c"vkQueueSubmit" fn submit(queue, count: u32, submissions: Pointer, fence: Pointer) -> i32 {
        let (result, number) = (unless_lost(queue, pass), Some((SUBMISSIONS.fetch_add(1, SeqCst) + 1) as f32));
        UNSUBMITTED_POOLS.lock().unwrap().clear();
        if fault("crash-at") == number {
            std::process::abort();
        }
        if fault("lose-at") == number || std::fs::remove_file("lose").is_ok() {
            // The real driver must be done with whatever the program now frees.
            queue_wait_idle(queue);
            let key = device_of(queue).key;
            DEVICES.lock().unwrap().iter_mut().for_each(|device| device.is_lost |= device.key == key);
        }
        result
    }
    c"vkQueueWaitIdle" fn queue_wait_idle(queue) -> i32 { unless_lost(queue, pass) }
    c"vkWaitSemaphores" fn wait_semaphores(device, info: Pointer, timeout: u64) -> i32 { unless_lost(device, pass) }
    c"vkGetSemaphoreCounterValue" fn get_counter(device, semaphore: Pointer, value: Pointer) -> i32 {
        unless_lost(device, pass)
    }
    c"vkQueuePresentKHR" fn present(queue, info: Pointer) -> i32 { unless_lost(queue, pass) }
    c"vkAcquireNextImageKHR" fn acquire(
        device, swapchain: Pointer, timeout: u64, semaphore: Pointer, fence: Pointer, index: Pointer
    ) -> i32 {
        if Path::new("break-surface").exists() { OUT_OF_DATE } else { unless_lost(device, pass) }
    }
    c"vkCreateSwapchainKHR" fn create_swapchain(device, info: Pointer, allocator: Pointer, swapchain: Pointer) -> i32 {
        let is_refused = fault("no-swapchain").is_some_and(|devices| (device_of(device).number as f32) < devices);
        if is_refused || Path::new("break-surface").exists() { SURFACE_LOST } else { unless_lost(device, pass) }
    }
    c"vkCreateComputePipelines" fn create_compute_pipelines(
        device, cache: Pointer, count: u32, infos: Pointer, allocator: Pointer, pipelines: Pointer
    ) -> i32 {
        wait_for_compiler();
        pass()
    }
    c"vkCreateGraphicsPipelines" fn create_graphics_pipelines(
        device, cache: Pointer, count: u32, infos: Pointer, allocator: Pointer, pipelines: Pointer
    ) -> i32 {
        wait_for_compiler();
        pass()
    }
    c"vkCmdDispatchIndirect" fn dispatch_indirect(commands, buffer: Pointer, offset: u64) {
        let number = DISPATCHES.fetch_add(1, SeqCst) + 1;
        if !fault("drop-dispatch").is_some_and(|period| number.is_multiple_of(period as u32)) {
            pass();
        }
    }
    c"vkCmdWriteTimestamp" fn write_timestamp(commands, stage: u32, pool: Pointer, query: u32) {
        UNSUBMITTED_POOLS.lock().unwrap().push(pool as usize);
        pass();
    }
    c"vkCmdFillBuffer" fn fill_buffer(commands, buffer: Pointer, offset: u64, bytes: u64, word: u32) { pass() }
    c"vkCmdCopyQueryPoolResults" fn resolve_queries(
        commands, pool: Pointer, first: u32, count: u32, buffer: Pointer, offset: u64, stride: u64, flags: u32
    ) {
        let is_early = UNSUBMITTED_POOLS.lock().unwrap().contains(&(pool as usize));
        match is_early && fault("late-timestamps").is_some() || fault("zero-timestamps").is_some() {
            true => fill_buffer(commands, buffer, offset, u64::from(count) * stride, 0),
            false => pass(),
        }
    }
}

unsafe extern "system" fn create_instance(info: Pointer, allocator: Pointer, instance: *mut Pointer) -> i32 {
    let get_address = (*take_link(info, LOADER_INSTANCE_CREATE_INFO)).get_instance_address;
    let create: unsafe extern "system" fn(Pointer, Pointer, *mut Pointer) -> i32 =
        transmute(get_address(null(), c"vkCreateInstance".as_ptr()));
    let result = create(info, allocator, instance);
    if result == 0 {
        let names = INSTANCE_FUNCTIONS.iter().map(|(name, _)| *name).chain([c"vkCreateDevice"]);
        *NEXT_OF_INSTANCE.lock().unwrap() =
            names.map(|name| (name, get_address(*instance, name.as_ptr()) as usize)).collect();
        *GET_INSTANCE_ADDRESS.lock().unwrap() = Some(get_address);
    }
    result
}

unsafe extern "system" fn create_device(
    adapter: Pointer,
    info: Pointer,
    allocator: Pointer,
    device: *mut Pointer,
) -> i32 {
    if DEVICES.lock().unwrap().iter().any(|device| device.is_lost) {
        return INITIALIZATION_FAILED;
    }
    let get_address = (*take_link(info, LOADER_DEVICE_CREATE_INFO)).get_device_address;
    let like: unsafe extern "system" fn(_, _, _, _) -> _ = create_device;
    let result = next_of_instance(c"vkCreateDevice", like)(adapter, info, allocator, device);
    if result == 0 {
        let (key, number) = (*(*device).cast(), DEVICES_CREATED.fetch_add(1, SeqCst));
        DEVICES.lock().unwrap().push(Device { key, handle: *device as usize, get_address, number, is_lost: false });
    }
    result
}

fn find(table: &[(&CStr, Pointer)], name: &CStr) -> Option<Pointer> {
    table.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

#[unsafe(no_mangle)]
unsafe extern "system" fn faulty_get_instance_address(instance: Pointer, name: *const c_char) -> Pointer {
    match CStr::from_ptr(name).to_bytes() {
        b"vkGetInstanceProcAddr" => faulty_get_instance_address as Pointer,
        b"vkCreateInstance" => create_instance as Pointer,
        b"vkCreateDevice" => create_device as Pointer,
        _ => find(INSTANCE_FUNCTIONS, CStr::from_ptr(name)).unwrap_or_else(|| {
            let next = *GET_INSTANCE_ADDRESS.lock().unwrap();
            next.map_or(null(), |get_address| get_address(instance, name))
        }),
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn faulty_get_device_address(device: Pointer, name: *const c_char) -> Pointer {
    let next = (device_of(device).get_address)(device, name);
    match CStr::from_ptr(name) {
        name if name == c"vkGetDeviceProcAddr" => faulty_get_device_address as Pointer,
        name => find(DEVICE_FUNCTIONS, name).filter(|_| !next.is_null()).unwrap_or(next),
    }
}
