//! Starts the viewer in a web page, with the options in the page's address.

use winit::event_loop::EventLoop;
use winit::platform::web::EventLoopExtWebSys;

use super::app::App;
use super::link::Link;
use super::platform;
use crate::common::naming::Naming;
use crate::common::{CliResult, Failure};

const NO_WEBGPU: &str = "This browser has no WebGPU, which the viewer draws with. Open the page in a current Chrome, \
    Edge, Safari or Firefox. On Linux, WebGPU may have to be turned on in the browser's settings.";
const NOT_SECURE: &str = "A browser offers WebGPU, which the viewer draws with, only to pages from https:// or from \
    localhost. Open this page by such an address.";

/// Starts the program in a browser. A worker's instance of the program starts here too, but has no window, so it
/// returns at once and waits for its request.
pub fn main() {
    let Some(window) = web_sys::window() else { return };
    std::panic::set_hook(Box::new(|panic| {
        platform::show_failure(&Failure::Run(format!("hqterrain met a fault. Reload the page.\n\n{panic}")));
    }));
    Naming::Link.install();
    let _ = console_log::init_with_level(log::Level::Error);
    wasm_bindgen_futures::spawn_local(async move {
        if let Err(failure) = start(&window).await {
            platform::show_failure(&failure);
        }
    });
}

async fn start(window: &web_sys::Window) -> CliResult {
    if !js_sys::Reflect::get(&window.navigator(), &"gpu".into()).is_ok_and(|gpu| gpu.is_object()) {
        return Err(Failure::Run(if window.is_secure_context() { NO_WEBGPU } else { NOT_SECURE }.into()));
    }
    platform::show_status(Some("Starting the graphics device…"));
    let [query, fragment] = [window.location().search(), window.location().hash()].map(Result::unwrap_or_default);
    let mut link = Link::parse(&query, &fragment, platform::resolve_name)?;
    for shader in &mut link.shaders {
        if let Some(url) = &shader.url {
            shader.text = platform::read_shader(url).await?;
        }
    }
    let event_loop = EventLoop::new().map_err(|error| Failure::Run(format!("cannot start: {error}")))?;
    let app = App::new(link.into_launch()?, &event_loop);
    platform::listen(&app.waker);
    event_loop.spawn_app(app);
    Ok(())
}
