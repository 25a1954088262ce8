//! How many frames of a flight meet the tolerance, from a disk and from a slow server.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use hqterrain::{Camera, OpenOptions, Terrain};

use crate::host::{Host, SIZE, scenic};
use crate::{BenchResult, in_fresh_process, peak_mebibytes};

const FRAMES: u32 = 240;
/// The viewer's speed at 60 Hz: its height above the ground in this many frames.
const FRAMES_PER_HEIGHT: f64 = 60.0;
/// The flights' least heights above the ground, in cells.
const HEIGHTS: [&str; 2] = ["20", "200"];
const SOURCES: [&str; 3] = ["disk", "50 ms", "3 frames"];

pub fn compare(files: &[&str]) -> BenchResult {
    println!("\n| File | Height, cells | Delay | Frames at tolerance | Pages uploaded | Requests | Peak MiB |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for file in files {
        for (height, source) in HEIGHTS.into_iter().flat_map(|height| SOURCES.map(|source| (height, source))) {
            let [met, uploaded, requests, peak] = in_fresh_process(&["fly", file, height, source])?;
            println!("| {file} | {height} | {source} | {met} of {FRAMES} | {uploaded} | {requests} | {peak:.0} |");
        }
    }
    Ok(())
}

/// Prints the frames that meet the tolerance, the pages and the requests of the flight, and its peak memory. It starts
/// with the pages of its first picture, and none prefetched.
pub fn fly(file: &str, height_in_cells: f64, source: &str) -> BenchResult {
    let (cameras, server) = (cameras(file, height_in_cells)?, Arc::new(Server::default()));
    let mut host = Host::open(&if source == "disk" { file.into() } else { server.start(file)? })?;
    host.renderer.picture(&cameras[0], &scenic())?;
    let (uploaded, requests) = (host.renderer.terrain().paging().uploaded, server.requests.load(Relaxed));
    server.delay_ms.store(if source == "50 ms" { 50 } else { 0 }, Relaxed);
    // A software device takes longer than 50 ms for one frame. At 60 Hz, that is three.
    server.delay_frames.store(if source == "3 frames" { 3 } else { 0 }, Relaxed);
    let mut met = 0;
    for camera in &cameras {
        met += u32::from(host.frame(camera, &scenic(), true)?.tolerance_met());
        server.frames.fetch_add(1, Relaxed);
    }
    let uploaded = host.renderer.terrain().paging().uploaded - uploaded;
    println!("{met} {uploaded} {} {}", server.requests.load(Relaxed) - requests, peak_mebibytes());
    Ok(())
}

/// A level flight to the north-east from near the terrain's middle, which looks ahead and a little down.
fn cameras(file: &str, height_in_cells: f64) -> BenchResult<Vec<Camera>> {
    // It has a cache of its own, so the flight finds no page that these queries read.
    let terrain = Terrain::open(&[file], &OpenOptions::default())?;
    let ([east, north], height) = (terrain.layout().extent(), height_in_cells * terrain.layout().cell_size[0]);
    let ground = |distance: f64| -> BenchResult<[f64; 3]> {
        let [x, y] = [0.3 * east, 0.4 * north].map(|start| start + distance * 0.5f64.sqrt());
        Ok([x, y, terrain.height_at(x, y)?.unwrap_or(terrain.statistics().min)])
    };
    // It rises until it clears all the ground on its way, whose length depends on how high it flies.
    let mut z = ground(0.0)?[2] + height;
    loop {
        let (mut distance, mut highest, mut cameras) = (0.0, f64::MIN, Vec::new());
        for _ in 0..FRAMES {
            let [x, y, below] = ground(distance)?;
            cameras.push(Camera::look_at([x, y, z], [x + 1.0, y + 1.0, z - 0.5], 60.0, SIZE)?);
            (distance, highest) = (distance + (z - below).max(height) / FRAMES_PER_HEIGHT, highest.max(below));
        }
        if z >= highest + height {
            return Ok(cameras);
        }
        z = highest + 1.05 * height;
    }
}

/// Serves ranges of one file on loopback, each after a delay.
#[derive(Default)]
struct Server {
    delay_ms: AtomicU64,
    delay_frames: AtomicU64,
    /// The frames that have been drawn.
    frames: AtomicU64,
    requests: AtomicU64,
}

impl Server {
    /// Returns the file's URL.
    fn start(self: &Arc<Self>, file: &str) -> BenchResult<String> {
        let (listener, server, file) = (TcpListener::bind("127.0.0.1:0")?, self.clone(), file.to_owned());
        let url = format!("http://{}/terrain.hqt", listener.local_addr()?);
        std::thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                let (server, file) = (server.clone(), file.clone());
                std::thread::spawn(move || server.respond(stream, &file).is_ok());
            }
        });
        Ok(url)
    }

    fn respond(&self, mut stream: TcpStream, file: &str) -> BenchResult {
        let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let range = lines.filter_map(|line| Some(line.strip_prefix("range: bytes=")?.to_owned())).last();
        let (first, last) = range.as_deref().and_then(|range| range.split_once('-')).ok_or("no range")?;
        self.requests.fetch_add(1, Relaxed);
        let due_frame = self.frames.load(Relaxed) + self.delay_frames.load(Relaxed);
        std::thread::sleep(Duration::from_millis(self.delay_ms.load(Relaxed)));
        while self.frames.load(Relaxed) < due_frame {
            std::thread::sleep(Duration::from_millis(2));
        }
        let (mut file, mut body, first) = (std::fs::File::open(file)?, Vec::new(), first.parse()?);
        let total = file.metadata()?.len();
        file.seek(SeekFrom::Start(first))?;
        let length = file.take(last.parse::<u64>()? + 1 - first).read_to_end(&mut body)?;
        let range = format!("{first}-{}/{total}", first + length as u64 - 1);
        let head = format!("HTTP/1.1 206 OK\r\nContent-Range: bytes {range}\r\nConnection: close\r\n\r\n");
        Ok(stream.write_all(&[head.as_bytes(), &body].concat())?)
    }
}
