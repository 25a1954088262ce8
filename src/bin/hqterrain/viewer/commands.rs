//! The commands that keys and buttons run, and the table of key bindings. The help overlay and the tooltips are
//! generated from that table.

use egui::{Event, Key};
use glam::DVec2;
use hqterrain::{Coloring, Method};

use super::launch::ShaderKind;
use super::notifications::Severity;
use super::platform::FilePurpose;
use super::scene::contour_interval;
use super::share;
use super::state::{LayerFile, Prompt, Request, ViewerState};
use crate::common::IS_WEB;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Fly,
    Overview,
    TopView,
    /// Switches between perspective and the plan view.
    Plan,
    North,
    /// Zooms in by a factor of e to the power of this value.
    Zoom(f64),
    Color(Coloring),
    Shadows,
    Contours,
    /// Multiplies the vertical exaggeration by this factor.
    Exaggerate(f32),
    Wireframe,
    Curve,
    Freeze,
    Geomorph,
    /// Multiplies the tolerance, or the maximum error of a CPU method, by this factor.
    Tolerance(f32),
    NextMethod,
    Profile,
    Editor,
    /// Opens the editor with the cursor at the mistake in a shader.
    GoToError,
    Browse,
    OpenByName,
    Screenshot,
    ExportMesh,
    /// Copies the view as flags, or in a browser as a link.
    CopyView,
    Record,
    /// Plays the camera path that was last opened or recorded, or stops it.
    Play,
    Panel,
    Help,
    FullScreen,
    RestartDevice,
    /// Closes the help if it is open. Otherwise it closes the notifications and, unless one of them was an error,
    /// cancels the opening of a terrain or a texture.
    Dismiss,
    Quit,
}

/// One line of the help: the keys as they are shown to the user, their description, and the command that each key runs.
pub struct Binding {
    pub keys: &'static str,
    pub description: &'static str,
    commands: &'static [(Key, Command)],
}

/// The bindings under one heading of the help.
pub struct BindingGroup {
    pub title: &'static str,
    bindings: &'static [Binding],
}

/// The shortcuts that a browser uses itself. The viewer does not bind them in a web page.
const BROWSER_KEYS: [&str; 5] = ["Ctrl+L", "Ctrl+R", "Ctrl+Q", "F5", "F11"];

impl BindingGroup {
    /// Returns the group's bindings that work on this platform.
    pub fn available(&self) -> impl Iterator<Item = &'static Binding> + use<> {
        self.bindings.iter().filter(|binding| !(IS_WEB && BROWSER_KEYS.contains(&binding.keys)))
    }
}

const fn bind(keys: &'static str, description: &'static str, commands: &'static [(Key, Command)]) -> Binding {
    Binding { keys, description, commands }
}

/// The prefix of the bindings that are pressed with Ctrl, or on a Mac with Cmd.
const CTRL: &str = "Ctrl+";

/// All controls, grouped by topic. The bindings that have no command are handled by the module `input`.
pub const BINDINGS: [BindingGroup; 4] = {
    use Command::*;
    const CAMERA: &[Binding] = &[
        bind("Drag", "Pan; in flight, look around", &[]),
        bind("Right-drag", "Orbit; also Shift+drag", &[]),
        bind("Wheel", "Zoom to the cursor; in flight, speed", &[]),
        bind("Double-click", "Zoom in there", &[]),
        bind("Two fingers", "Pinch, twist, or move to tilt", &[]),
        bind("W A S D", "Move; faster with Shift", &[]),
        bind("Q E", "Down, up", &[]),
        bind("Arrows", "Pan; with Shift or in flight, turn", &[]),
        bind("+ -", "Zoom", &[(Key::Plus, Zoom(0.4)), (Key::Equals, Zoom(0.4)), (Key::Minus, Zoom(-0.4))]),
        bind("F", "Fly, or back to the map", &[(Key::F, Fly)]),
        bind("R", "Back to the overview", &[(Key::R, Overview), (Key::Home, Overview)]),
        bind("T", "Top-down view, or back", &[(Key::T, TopView)]),
        bind("B", "Plan view without perspective, or back", &[(Key::B, Plan)]),
        bind("N", "Face north", &[(Key::N, North)]),
        bind("K", "Play the camera path, or stop", &[(Key::K, Play)]),
    ];
    const LOOK: &[Binding] = &[
        bind(
            "1 to 6",
            "Height, slope, hillshade, texture, LOD, error",
            &[
                (Key::Num1, Color(Coloring::Height)),
                (Key::Num2, Color(Coloring::Slope)),
                (Key::Num3, Color(Coloring::Hillshade)),
                (Key::Num4, Color(Coloring::Texture)),
                (Key::Num5, Color(Coloring::Level)),
                (Key::Num6, Color(Coloring::Error)),
            ],
        ),
        bind("L", "Shadows", &[(Key::L, Shadows)]),
        bind("O", "Contour lines", &[(Key::O, Contours)]),
        bind(
            ", .",
            "Vertical exaggeration: less, more",
            &[(Key::Comma, Exaggerate(0.8)), (Key::Period, Exaggerate(1.25))],
        ),
    ];
    const MESH: &[Binding] = &[
        bind("M", "Wireframe", &[(Key::M, Wireframe)]),
        bind("C", "The strip's Hilbert curve", &[(Key::C, Curve)]),
        bind("Space", "Freeze LOD, to see the mesh from outside", &[(Key::Space, Freeze)]),
        bind(
            "[ ]",
            "Halve, double the tolerance",
            &[(Key::OpenBracket, Tolerance(0.5)), (Key::CloseBracket, Tolerance(2.0))],
        ),
        bind("G", "Geomorphing, against popping", &[(Key::G, Geomorph)]),
        bind("V", "Next triangulation method", &[(Key::V, NextMethod)]),
        bind("F2", "Edit the error shader or the material", &[(Key::F2, Editor)]),
        bind("F8", "Go to the mistake in a shader", &[(Key::F8, GoToError)]),
        bind("P", "Profile: frame time and GPU memory", &[(Key::P, Profile)]),
    ];
    const WINDOW: &[Binding] = &[
        bind("Ctrl+O", "Open a terrain, texture, overlay or shader", &[(Key::O, Browse)]),
        bind("Ctrl+L", "Open by path or URL", &[(Key::L, OpenByName)]),
        bind("Ctrl+S", "Save a screenshot", &[(Key::S, Screenshot)]),
        bind("Ctrl+E", "Export the mesh", &[(Key::E, ExportMesh)]),
        bind(
            "Ctrl+C",
            if IS_WEB { "Copy a link to this view" } else { "Copy the view as flags" },
            &[(Key::C, CopyView)],
        ),
        bind("Ctrl+R", "Record a camera path, or stop", &[(Key::R, Record)]),
        bind("Tab", "Hide or show the panels", &[(Key::Tab, Panel)]),
        bind("H", "This help", &[(Key::H, Help), (Key::F1, Help), (Key::Questionmark, Help)]),
        bind("F11", "Full screen", &[(Key::F11, FullScreen)]),
        bind("F5", "Restart the graphics device", &[(Key::F5, RestartDevice)]),
        bind("Esc", "Close help and messages; cancel loading", &[(Key::Escape, Dismiss)]),
        bind("Ctrl+Q", "Quit", &[(Key::Q, Quit), (Key::W, Quit)]),
    ];
    [
        BindingGroup { title: "Camera", bindings: CAMERA },
        BindingGroup { title: "Look", bindings: LOOK },
        BindingGroup { title: "Mesh and LOD", bindings: MESH },
        BindingGroup { title: "Files and window", bindings: WINDOW },
    ]
};

fn bindings() -> impl Iterator<Item = &'static Binding> {
    BINDINGS.iter().flat_map(BindingGroup::available)
}

impl Command {
    /// Returns the command that a key press or a copy event runs, if any. Only zooming and exaggerating repeat while a
    /// key is held.
    pub fn of_event(event: &Event) -> Option<Self> {
        match *event {
            Event::Copy => Some(Self::CopyView),
            Event::Key { key, pressed: true, repeat, modifiers, .. } => {
                let candidates = bindings().filter(|binding| binding.keys.starts_with(CTRL) == modifiers.command);
                let (_, command) = candidates.flat_map(|binding| binding.commands).find(|(bound, _)| *bound == key)?;
                let is_for_desktop = modifiers.alt && key == Key::Tab;
                let repeats = matches!(command, Self::Zoom(_) | Self::Exaggerate(_));
                ((repeats || !repeat) && !is_for_desktop).then_some(*command)
            }
            _ => None,
        }
    }

    /// Returns the command's description and its key, for a tooltip. The text is empty if the command has no key.
    pub fn hint(self) -> String {
        let binding = bindings().find(|binding| binding.commands.iter().any(|(_, command)| *command == self));
        binding.map(|binding| format!("{} ({})", binding.description, binding.keys)).unwrap_or_default()
    }
}

impl ViewerState {
    /// Carries out a command, by passing it to the part of the state that it concerns.
    pub fn run(&mut self, command: Command) {
        let Self { scene, view, triangulation, recorder, panels, notifications, jobs, requests, .. } = self;
        match command {
            Command::Fly => view.navigator.is_flying ^= true,
            Command::Plan => view.toggle_plan(scene),
            Command::Overview if let Some(pose) = view.overview(scene, panels) => view.navigator.animate_to(pose),
            Command::TopView if let Some(ground) = scene.ground() => view.navigator.toggle_top_view(&ground),
            Command::North if let Some(ground) = scene.ground() => view.navigator.face_north(&ground),
            Command::Zoom(by) if let Some(ground) = scene.ground() => view.navigator.zoom(&ground, DVec2::ZERO, by),
            // The camera cannot move while no terrain is open.
            Command::Overview | Command::TopView | Command::North | Command::Zoom(_) => {}
            Command::Color(Coloring::Texture) if scene.assets.texture().is_none() => {
                notifications.hint("There is no texture yet. Drop an image on the window.");
            }
            Command::Color(coloring) => scene.settings.look.coloring = coloring,
            Command::Shadows => scene.settings.look.shadows ^= true,
            Command::Contours if scene.settings.look.contours.is_some() => scene.settings.look.contours = None,
            Command::Contours => {
                scene.settings.look.contours = scene.terrain().map(|terrain| contour_interval(terrain.statistics()));
            }
            Command::Exaggerate(factor) => {
                let exaggeration = scene.settings.exaggeration * factor;
                view.exaggerate(if (exaggeration - 1.0).abs() < 1e-3 { 1.0 } else { exaggeration }, scene);
            }
            Command::Wireframe => scene.settings.look.wireframe ^= true,
            Command::Curve => scene.settings.look.curve ^= true,
            Command::Freeze => view.toggle_freeze(scene),
            Command::Geomorph => scene.settings.geomorph ^= true,
            Command::Tolerance(factor) => {
                let mut cpu_mesh = triangulation.requested();
                let tolerance = cpu_mesh.as_mut().map_or(&mut scene.settings.tolerance, |params| &mut params.max_error);
                *tolerance = (*tolerance * factor).clamp(1.0 / 1024.0, 1e9);
                triangulation.request(cpu_mesh, scene, jobs);
            }
            Command::NextMethod => {
                let current = triangulation.requested().map(|params| params.method);
                let next = Method::ALL.iter().position(|method| Some(*method) == current).map_or(0, |at| at + 1);
                triangulation.choose_method(Method::ALL.get(next).copied(), scene, jobs);
            }
            Command::Profile => panels.profile ^= true,
            Command::Editor if panels.editor => panels.close_editor(),
            Command::Editor => panels.open_editor(panels.editor_tab),
            Command::GoToError => {
                self.shaders.compile_edits(scene);
                // If both the error shader and the material have a mistake, the editor stays on its current tab.
                let mut tabs = [panels.editor_tab].into_iter().chain(ShaderKind::ALL);
                if let Some(tab) = tabs.find(|tab| self.shaders[*tab].diagnostic.is_some()) {
                    self.shaders[tab].goes_to_error = true;
                    panels.open_editor(tab);
                }
            }
            Command::Browse => self.browse(FilePurpose::Any),
            Command::OpenByName => panels.prompt = Some(Prompt::Name { purpose: FilePurpose::Any, text: "".into() }),
            Command::Screenshot => requests.push(Request::Screenshot),
            Command::ExportMesh => requests.push(Request::ExportMesh),
            Command::CopyView if IS_WEB => share::copy_link(self),
            Command::CopyView => share::copy_flags(self),
            Command::Record if recorder.seconds().is_some() => {
                self.player.load(recorder.path(), Default::default());
                recorder.stop(scene, &mut self.saver, notifications);
            }
            Command::Record => recorder.start(view, scene),
            Command::Play if self.player.is_playing() => self.player.stop(),
            Command::Play => match self.player.fitted_path() {
                // The path is fitted again, because the exaggeration may have changed.
                Some(flight) => self.layers.open(LayerFile::Flight(flight)),
                None if self.player.restart() => {}
                None => notifications.hint("There is no camera path yet. Record one, or drop one on the window."),
            },
            Command::Panel => {
                panels.are_hidden ^= true;
                // A touch screen needs no hint, because it shows a button that brings the panels back.
                if panels.are_hidden && !panels.uses_touch {
                    notifications.hint("Tab brings the panels back.");
                }
            }
            Command::Help => panels.help ^= true,
            Command::FullScreen => requests.push(Request::FullScreen),
            Command::RestartDevice => requests.push(Request::RestartDevice),
            Command::Dismiss if panels.help => panels.help = false,
            Command::Dismiss => {
                let had_error = notifications.shown.drain(..).any(|shown| shown.severity == Severity::Error);
                if !had_error && self.opening.can_cancel(scene) {
                    self.opening.cancel(jobs);
                }
            }
            Command::Quit => self.exit = Some(Ok(())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_does_one_thing_and_is_in_the_manual() {
        let (mut taken, manual) = (std::collections::HashSet::new(), include_str!("../../../../docs/viewer.md"));
        for binding in bindings() {
            assert!(manual.contains(&format!("| {} |", binding.keys)), "{} is not in the manual", binding.keys);
            for (key, _) in binding.commands {
                assert!(taken.insert((key, binding.keys.starts_with(CTRL))), "{key:?} is bound twice");
            }
        }
    }
}
