//! Reads, writes and interpolates camera paths. `docs/profiling.md` describes their text format.

use std::fmt;
use std::path::Path;

use glam::DVec3;
use hqterrain::program::read_text_bytes;
use hqterrain::{Camera, write_atomically};

use super::{CliResult, Failure};

/// The first word of a camera path's file.
const SIGNATURE: &str = "hqterrain-path";
/// The newest version of the file format.
const VERSION: u32 = 1;
/// The size limit of a camera path's file, which is enough for hours of keyframes at 60 per second.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// The camera at one moment of a path. The fields have the same meaning as `--eye`, `--target` and `--fov`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Keyframe {
    pub seconds: f64,
    pub eye: [f64; 3],
    pub target: [f64; 3],
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

impl Keyframe {
    pub fn camera(&self, size: [u32; 2]) -> hqterrain::Result<Camera> {
        Camera::look_at(self.eye, self.target, self.fov, size)
    }

    /// Returns the vectors that are interpolated: the eye, the target, and one whose x is the field of view.
    fn vectors(&self) -> [DVec3; 3] {
        [self.eye.into(), self.target.into(), DVec3::X * self.fov]
    }

    /// Returns the keyframe with these [`vectors`](Self::vectors) at a later moment.
    fn moved_to(self, [eye, target, fov]: [DVec3; 3], seconds: f64) -> Self {
        let between = Self { seconds, eye: eye.into(), target: target.into(), fov: fov.x };
        // When the camera turns right round, the target can pass through the eye, and then there is no direction to
        // look in. The earlier keyframe is used for that moment.
        if between.camera([1, 1]).is_ok() { between } else { Self { seconds, ..self } }
    }
}

/// A camera path: one or more keyframes in order of time. Between keyframes, the eye and the target move in straight
/// lines, unless the path is [smoothed](Self::smoothed).
#[derive(Clone, Debug, PartialEq)]
pub struct CameraPath {
    keyframes: Vec<Keyframe>,
    is_smooth: bool,
}

impl CameraPath {
    /// Creates a path from keyframes. Two keyframes with the same time make the camera jump, like a cut in a film.
    pub fn new(keyframes: Vec<Keyframe>) -> CliResult<Self> {
        let mut path = Self { keyframes: Vec::with_capacity(keyframes.len()), is_smooth: false };
        keyframes.into_iter().try_for_each(|keyframe| path.push(keyframe)).map_err(Failure::Usage)?;
        path.non_empty().map_err(Failure::Usage)
    }

    fn push(&mut self, keyframe: Keyframe) -> Result<(), String> {
        keyframe.camera([1, 1]).map_err(|error| error.to_string())?;
        if !(-1e12..=1e12).contains(&keyframe.seconds) {
            return Err(format!("a time of {:e} s is out of range", keyframe.seconds));
        }
        if let Some(before) = self.keyframes.last().filter(|before| before.seconds > keyframe.seconds) {
            return Err(format!("the time goes back, from {} to {} s", before.seconds, keyframe.seconds));
        }
        self.keyframes.push(keyframe);
        Ok(())
    }

    fn non_empty(self) -> Result<Self, String> {
        if self.keyframes.is_empty() { Err("the camera path has no keyframe".into()) } else { Ok(self) }
    }

    /// Returns the seconds from the first keyframe to the last.
    pub fn duration(&self) -> f64 {
        self.keyframes[self.keyframes.len() - 1].seconds - self.keyframes[0].seconds
    }

    /// Returns the camera at `seconds` after the first keyframe. The camera stands still before the start and after the
    /// end.
    pub fn at(&self, seconds: f64) -> Keyframe {
        let now = self.keyframes[0].seconds + seconds.max(0.0);
        let next = self.keyframes.partition_point(|keyframe| keyframe.seconds <= now).max(1);
        let before = self.keyframes[next - 1];
        let Some(after) = self.keyframes.get(next) else { return before };
        let (span, [from, to]) = (after.seconds - before.seconds, [before.vectors(), after.vectors()]);
        let t = (now - before.seconds) / span;
        let mut vectors = [0, 1, 2].map(|at| from[at] + (to[at] - from[at]) * t);
        if self.is_smooth {
            // A cubic Hermite spline is the straight line, plus a bend that gives each end its velocity.
            let [leaving, arriving] = [next - 1, next].map(|index| self.velocities_at(index));
            for at in 0..3 {
                let [early, late] = [leaving[at], arriving[at]].map(|velocity| velocity * span - (to[at] - from[at]));
                vectors[at] += t * (1.0 - t) * ((1.0 - t) * early - t * late);
            }
        }
        before.moved_to(vectors, now)
    }

    /// Returns this path with a spline through its keyframes, so that the camera has no sudden change of direction.
    pub fn smoothed(self) -> Self {
        Self { is_smooth: true, ..self }
    }

    /// Returns the spline's change per second at a keyframe, for each of its vectors. It is the mean of the straight
    /// moves on both sides, as in a Catmull-Rom spline, and nothing carries over a cut. The speed is limited by the
    /// slower side, so that a camera that stands still does not drift, and a slow one does not overshoot.
    fn velocities_at(&self, index: usize) -> [DVec3; 3] {
        let velocities_from = |first: usize| {
            let [from, to] =
                self.keyframes.get(first..)?.first_chunk().filter(|[from, to]| from.seconds < to.seconds)?;
            Some([0, 1, 2].map(|at| (to.vectors()[at] - from.vectors()[at]) / (to.seconds - from.seconds)))
        };
        match (index.checked_sub(1).and_then(velocities_from), velocities_from(index)) {
            (Some(before), Some(after)) => [0, 1, 2].map(|at| {
                before[at].midpoint(after[at]).clamp_length_max(3.0 * before[at].length().min(after[at].length()))
            }),
            (before, after) => before.or(after).unwrap_or_default(),
        }
    }

    /// Reads a camera path from a file in UTF-8, or in UTF-16 with a byte-order mark.
    pub fn load(file: &Path) -> CliResult<Self> {
        let failure = |cause: String| Failure::Run(format!("{}: {cause}", file.display()));
        let bytes = read_text_bytes(file, MAX_FILE_BYTES + 1)?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(failure(format!("it is too large for a camera path, at over {} MiB", MAX_FILE_BYTES >> 20)));
        }
        Self::parse(&encoding_rs::UTF_8.decode(&bytes).0).map_err(failure)
    }

    /// Writes the path to a file atomically, so that a failure leaves no partial file.
    pub fn save(&self, file: &Path) -> CliResult {
        Ok(write_atomically(file, |writer| write!(writer, "{self}"))?)
    }

    fn parse(text: &str) -> Result<Self, String> {
        let text = text.replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).map(|line| line.split('#').next().unwrap_or_default());
        let mut lines = (1..).zip(lines.map(words)).filter(|(_, words)| !words.is_empty());
        let version = match lines.next().as_ref().map(|(_, words)| &words[..]) {
            Some([signature, version]) if signature.eq_ignore_ascii_case(SIGNATURE) => version.parse::<u32>().ok(),
            _ => None,
        };
        match version {
            Some(1..=VERSION) => {}
            Some(newer @ 1..) => {
                return Err(format!(
                    "it is a camera path of version {newer}, but this hqterrain reads up to \
                     version {VERSION}: upgrade it"
                ));
            }
            _ => return Err(format!("it is no camera path, which starts with the line `{SIGNATURE} {VERSION}`")),
        }
        let mut path = Self { keyframes: Vec::new(), is_smooth: false };
        for (number, words) in lines {
            let pushed = parse_keyframe(&words).and_then(|keyframe| path.push(keyframe));
            pushed.map_err(|cause| format!("line {number}: {cause}"))?;
        }
        path.non_empty()
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split(|letter: char| letter.is_whitespace() || matches!(letter, ',' | ';'))
        .filter(|word| !word.is_empty())
        .collect()
}

fn parse_keyframe(words: &[&str]) -> Result<Keyframe, String> {
    let number = |word: &&str| {
        let number = word.replace('\u{2212}', "-").parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| format!("`{:.40}` is not a finite number", word.escape_debug().to_string()))
    };
    match words.iter().map(number).collect::<Result<Vec<f64>, _>>()?[..] {
        [seconds, x, y, z, target_x, target_y, target_z, fov] => {
            Ok(Keyframe { seconds, eye: [x, y, z], target: [target_x, target_y, target_z], fov })
        }
        _ => Err(format!(
            "a keyframe is 8 numbers with decimal points (seconds, eye X,Y,Z, target X,Y,Z and fov), but this has {}",
            words.len()
        )),
    }
}

impl fmt::Display for CameraPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{SIGNATURE} {VERSION}\n# seconds  eye X,Y,Z  target X,Y,Z  fov")?;
        let point = |[x, y, z]: [f64; 3]| format!("{x},{y},{z}");
        self.keyframes.iter().try_for_each(|Keyframe { seconds, eye, target, fov }| {
            writeln!(f, "{seconds}  {}  {}  {fov}", point(*eye), point(*target))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version_1() -> CameraPath {
        CameraPath::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/version-1.path")).unwrap()
    }

    #[test]
    fn a_file_of_version_1_still_opens_with_its_meaning() {
        let path = version_1();
        assert_eq!(path.duration(), 6.0);
        let first =
            Keyframe { seconds: 1.0, eye: [-500.0, -2000.0, 3000.0], target: [4000.0, 5000.0, 400.5], fov: 60.0 };
        let between = Keyframe { seconds: 2.0, eye: [0.0, -1000.0, 2500.0], fov: 55.0, ..first };
        assert_eq!([path.at(-3.0), path.at(0.0), path.at(1.0)], [first, first, between]);
        assert_eq!(path.at(4.0).eye, [9000.0, 9000.0, 1500.0], "two keyframes at one time are a cut");
        assert_eq!(path.at(99.0).eye, [8000.0, 9000.0, 1500.0]);
    }

    #[test]
    fn a_saved_path_loads_as_it_was_in_any_encoding() {
        let (folder, path) = (tempfile::tempdir().unwrap(), version_1());
        let path = CameraPath::new((0..9).map(|index| path.at(f64::from(index) / 1.7)).collect()).unwrap();
        let file = folder.path().join("flight.path");
        path.save(&file).unwrap();
        assert_eq!(CameraPath::load(&file).unwrap(), path);
        let windows = format!("\u{feff}{path}").replace('\n', "\r\n");
        for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(CameraPath::load(&file).unwrap(), path);
        }
    }

    #[test]
    fn a_smoothed_path_passes_through_its_keyframes_without_a_corner_and_holds_still_at_a_pause() {
        let text = "0 0,0,9 0,0,0 60\n1 100,0,9 0,0,0 60\n3 100,100,9 0,0,0 30\n4 100,100,9 0,0,0 30\n4 7,7,7 0,0,0 60";
        let straight = CameraPath::parse(&format!("hqterrain-path 1\n{text}")).unwrap();
        let smooth = straight.clone().smoothed();
        for seconds in [0.0, 1.0, 3.0, 3.5, 4.0] {
            assert_eq!(smooth.at(seconds), straight.at(seconds));
        }
        let change_of_velocity = |path: &CameraPath| {
            let [before, at, after] = [0.999, 1.0, 1.001].map(|seconds| DVec3::from(path.at(seconds).eye));
            (after - 2.0 * at + before).length() / 0.001
        };
        assert!(change_of_velocity(&straight) > 100.0 && change_of_velocity(&smooth) < 1.0);
    }

    #[test]
    fn a_half_turn_always_has_a_camera() {
        let path = CameraPath::parse("hqterrain-path 1\n0 0,0,9 5,0,9 60\n2 0,0,9 -5,0,9 60").unwrap();
        assert!(path.at(1.0).camera([4, 3]).is_ok());
    }

    #[test]
    fn a_bad_file_is_refused_with_its_cause() {
        for (text, cause) in [
            ("", "no camera path"),
            ("0 0,0,9 1,1,0 60", "no camera path"),
            ("hqterrain-path 0\n0 0,0,9 1,1,0 60", "no camera path"),
            ("hqterrain-path 2\nanything", "version 2"),
            ("hqterrain-path 1\n# nothing", "no keyframe"),
            ("hqterrain-path 1\n0,5 0,0,9 1,1,0 60", "line 2: a keyframe is 8 numbers"),
            ("hqterrain-path 1\n0 0,0,nan 1,1,0 60", "`nan` is not"),
            ("hqterrain-path 1\n0 1,1,0 1,1,0 60", "eye is its target"),
            ("hqterrain-path 1\n0 0,0,9 1,1,0 200", "field of view"),
            ("hqterrain-path 1\n2 0,0,9 1,1,0 60\n\n1 0,0,9 1,1,0 60", "line 4: the time goes back"),
        ] {
            let message = CameraPath::parse(text).unwrap_err();
            assert!(message.contains(cause), "no `{cause}` in: {message}");
        }
    }
}
