//! The real window, on an X server of each test's own, driven by xdotool.

mod desktop;
mod files;
mod handling;
mod shaders;
mod starting;
mod surviving;
mod window;
