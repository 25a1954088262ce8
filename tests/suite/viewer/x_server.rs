//! A private X server with no window manager, and what other programs on a desktop would do.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use image::RgbImage;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{self, ConnectionExt, EventMask, PropMode};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

/// Only a test that has failed waits this long.
pub const TIMEOUT: Duration = Duration::from_secs(120);

/// Polls until there is an answer, or fails after [`TIMEOUT`].
#[track_caller]
pub fn eventually<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(start.elapsed() < TIMEOUT, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct XServer {
    /// The value of `DISPLAY`.
    pub name: String,
    process: Child,
    connection: RustConnection,
    root: xproto::Window,
    /// A window that plays another program, for drag and drop, the clipboard and XSETTINGS.
    other: xproto::Window,
}

impl XServer {
    pub fn start() -> Self {
        // The server picks a free number, and ends with its last client: our connection.
        let mut process = Command::new("Xvfb")
            .args("-displayfd 1 -screen 0 1280x800x24 -nolisten tcp -terminate".split(' '))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("Xvfb is installed (Debian and Ubuntu: xvfb)");
        let name = format!(":{}", BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        let (connection, screen) = RustConnection::connect(Some(&name)).unwrap();
        let (root, other) = (connection.setup().roots[screen].root, connection.generate_id().unwrap());
        let class = xproto::WindowClass::INPUT_ONLY;
        connection.create_window(0, other, root, 0, 0, 1, 1, 0, class, 0, &Default::default()).unwrap();
        Self { name, process, connection, root, other }
    }

    /// Runs xdotool with these words, and gives what it prints.
    #[track_caller]
    pub fn xdotool(&self, words: &str) -> String {
        let run = Command::new("xdotool").env("DISPLAY", &self.name).args(words.split_whitespace()).output();
        let run = run.expect("xdotool is installed");
        assert!(run.status.success(), "xdotool {words}: {}", String::from_utf8_lossy(&run.stderr));
        String::from_utf8_lossy(&run.stdout).trim().to_owned()
    }

    /// What is on the screen, from its top left corner.
    pub fn screen(&self, [width, height]: [u16; 2]) -> RgbImage {
        let image = self.connection.get_image(xproto::ImageFormat::Z_PIXMAP, self.root, 0, 0, width, height, !0);
        let pixels = image.unwrap().reply().unwrap().data;
        let rgb = pixels.chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
        RgbImage::from_raw(width.into(), height.into(), rgb).unwrap()
    }

    fn atom(&self, name: &str) -> xproto::Atom {
        self.connection.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    fn send(&self, window: xproto::Window, event: impl Into<[u8; 32]>) {
        self.connection.send_event(false, window, EventMask::NO_EVENT, event).unwrap().check().unwrap();
    }

    fn message(&self, window: xproto::Window, kind: &str, data: [u32; 5]) {
        self.send(window, xproto::ClientMessageEvent::new(32, window, self.atom(kind), data));
    }

    fn set_property(&self, window: xproto::Window, property: xproto::Atom, kind: xproto::Atom, bytes: &[u8]) {
        let changed = self.connection.change_property8(PropMode::REPLACE, window, property, kind, bytes);
        changed.unwrap().check().unwrap();
    }

    fn await_event<T>(&self, what: &str, pick: impl Fn(Event) -> Option<T>) -> T {
        self.connection.flush().unwrap();
        eventually(what, || pick(self.connection.poll_for_event().unwrap()?))
    }

    /// Clicks the window's close button, as a window manager reports it.
    pub fn close(&self, window: xproto::Window) {
        self.message(window, "WM_PROTOCOLS", [self.atom("WM_DELETE_WINDOW"), CURRENT_TIME, 0, 0, 0]);
    }

    /// Sets the desktop's scale factor, by the XSETTINGS protocol.
    pub fn scale(&self, factor: u32) {
        let (serial, count, dpi) = (factor.to_le_bytes(), 1u32.to_le_bytes(), (1024 * 96 * factor).to_le_bytes());
        // Little-endian; one setting, an integer with a name of 7 letters.
        let settings = [&[0; 4][..], &serial, &count, &[0, 0, 7, 0], b"Xft/DPI\0", &serial, &dpi].concat();
        self.connection.set_selection_owner(self.other, self.atom("_XSETTINGS_S0"), CURRENT_TIME).unwrap();
        let name = self.atom("_XSETTINGS_SETTINGS");
        self.set_property(self.other, name, name, &settings);
    }

    /// Drags files onto a window and lets go, by the XDND protocol.
    pub fn drop_files(&self, window: xproto::Window, files: impl Iterator<Item = PathBuf>) {
        const VERSION: u32 = 5 << 24;
        let list = self.atom("text/uri-list");
        self.connection.set_selection_owner(self.other, self.atom("XdndSelection"), CURRENT_TIME).unwrap();
        self.message(window, "XdndEnter", [self.other, VERSION, list, NONE, NONE]);
        self.message(window, "XdndPosition", [self.other, 0, 0, CURRENT_TIME, self.atom("XdndActionCopy")]);
        let xproto::SelectionRequestEvent { time, requestor, selection, target, property, .. } =
            self.await_event("a request for the files", |event| match event {
                Event::SelectionRequest(request) => Some(request),
                _ => None,
            });
        let lines: Vec<_> = files.map(|file| format!("file://{}\r\n", file.display())).collect();
        self.set_property(requestor, property, list, lines.concat().as_bytes());
        let (response_type, sequence) = (xproto::SELECTION_NOTIFY_EVENT, 0);
        let answer =
            xproto::SelectionNotifyEvent { response_type, sequence, time, requestor, selection, target, property };
        self.send(requestor, answer);
        self.message(window, "XdndDrop", [self.other, 0, CURRENT_TIME, 0, 0]);
    }

    /// The text on the clipboard, once there is any.
    pub fn paste(&self) -> String {
        let [clipboard, text] = ["CLIPBOARD", "UTF8_STRING"].map(|name| self.atom(name));
        eventually("text on the clipboard", || {
            self.connection.convert_selection(self.other, clipboard, text, clipboard, CURRENT_TIME).unwrap();
            self.await_event("the clipboard", |event| matches!(event, Event::SelectionNotify(_)).then_some(()));
            let pasted = self.connection.get_property(true, self.other, clipboard, text, 0, 1 << 16).unwrap();
            String::from_utf8(pasted.reply().unwrap().value).ok().filter(|text| !text.is_empty())
        })
    }
}

impl Drop for XServer {
    fn drop(&mut self) {
        // Asked to end, the server removes its socket; killed, it would leave that behind.
        if Command::new("sh").args(["-c", &format!("kill {}", self.process.id())]).status().is_err() {
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}
