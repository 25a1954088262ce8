//! Keeps a picture of the scene up to date, with no more work than each change needs.
//!
//! | What changed | Work |
//! | --- | --- |
//! | An asset | The rig is fitted on another thread, while the old picture stays |
//! | The selecting camera, the detail, the resident pages | Select and draw |
//! | The look, or the camera of a frozen mesh | Draw |
//! | Nothing | None |

mod attachments;
mod rig;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use crate::common::gpu::Gpu;
use attachments::Attachments;
use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, Paging, Report, Result, Settings, Shortfall};
use hqterrain::{Clock, FrameTimer, FrameTimes};
use rig::Rig;

use super::Waker;
use super::scene::{Assets, Scene};
use crate::common::{Failure, Outcome, report};

/// How many pictures' times are kept.
pub const HISTORY: usize = 120;
/// The most triangles that the mesh's buffers grow to hold, on a GPU and on a software adapter.
const MAX_CAPACITY: u32 = 1 << 24;
const MAX_SOFTWARE_CAPACITY: u32 = 1 << 22;
const NOTICEABLE: Duration = Duration::from_millis(300);
/// The pause between two looks for pages that have arrived.
const REFINING_STEP: Duration = Duration::from_millis(15);

/// What is known of the latest pictures.
#[derive(Default)]
pub struct Figures {
    /// How often the terrain has been drawn, and how often its mesh has been selected.
    pub pictures: u64,
    pub selections: u64,
    pub triangles: usize,
    /// The strip's length, unless the mesh is a list of triangles.
    pub indices: Option<usize>,
    /// Of the live mesh, if that is shown.
    pub report: Option<Report>,
    pub times: VecDeque<FrameTimes>,
    pub paging: Paging,
    pub is_refining: bool,
    pub terrain_bytes: u64,
    pub picture_bytes: u64,
    /// How many triangles the mesh's buffers may hold.
    pub capacity: u32,
}

/// What to draw.
pub struct Order {
    pub camera: Camera,
    /// The same view with fewer pixels, if a change is to be shown quickly. The mesh stays that of `camera`.
    pub draft: Option<Camera>,
    /// Whether times are wanted even from a timer that stalls.
    pub is_timed: bool,
    /// Whether to select and draw even if nothing has changed.
    pub is_forced: bool,
}

/// Assets that the device would not take.
pub struct Refusal {
    pub failure: Failure,
    /// Those that it holds instead.
    pub kept: Option<Assets>,
}

pub struct Stage {
    pub figures: Figures,
    gpu: Gpu,
    options: GpuOptions,
    waker: Waker,
    /// It is away while it is being fitted.
    rig: Option<Rig>,
    fitting: Option<Receiver<(Option<Rig>, Result<()>)>>,
    fitting_since: Instant,
    attachments: Option<Attachments>,
    timer: FrameTimer,
    /// What the mesh was selected with, and what the picture was drawn with.
    selected: Option<(Camera, Settings)>,
    drawn: Option<(Camera, Settings)>,
    is_draft: bool,
    /// The number of the last picture that the device has finished, and what the loop has seen of that.
    finished: Arc<AtomicU64>,
    seen: u64,
    /// The first picture with the present capacity, and the capacity's limit.
    resized_at: u64,
    most_capacity: u32,
}

impl Stage {
    pub fn new(gpu: &Gpu, options: GpuOptions, waker: &Waker) -> Self {
        Self {
            figures: Figures { capacity: Settings::default().capacity, ..Figures::default() },
            gpu: gpu.clone(),
            options,
            waker: waker.clone(),
            rig: None,
            fitting: None,
            fitting_since: Instant::now(),
            attachments: None,
            timer: FrameTimer::new(&gpu.device, &gpu.queue),
            selected: None,
            drawn: None,
            is_draft: false,
            finished: Arc::default(),
            seen: 0,
            resized_at: 0,
            most_capacity: if gpu.is_software() { MAX_SOFTWARE_CAPACITY } else { MAX_CAPACITY },
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn picture(&self) -> Option<&wgpu::Texture> {
        self.attachments.as_ref().map(|attachments| &attachments.picture)
    }

    pub fn terrain(&self) -> Option<&GpuTerrain> {
        self.rig.as_ref().map(|rig| rig.renderer.terrain())
    }

    pub fn is_fitting(&self) -> bool {
        self.fitting.is_some()
    }

    /// Whether the user should be told of the fitting. A quick one would only flash by.
    pub fn is_slow_to_fit(&self) -> bool {
        self.is_fitting() && (self.fitting_since.elapsed() >= NOTICEABLE || self.attachments.is_none())
    }

    /// How soon it wants another frame, if nothing else happens.
    pub fn next_frame(&self) -> Option<Duration> {
        match self.is_fitting() {
            true => Some(NOTICEABLE),
            false => self.figures.is_refining.then_some(REFINING_STEP),
        }
    }

    /// Whether the figures of a picture have yet to arrive.
    pub fn is_working(&self) -> bool {
        self.seen < self.figures.pictures
    }

    pub fn has_finished_a_picture(&self) -> bool {
        self.seen > 0
    }

    /// Asks the device, without waiting, and says whether it has just finished the last picture.
    pub fn poll(&self) -> bool {
        self.is_working()
            && (self.gpu.device.poll(wgpu::PollType::Poll).is_err()
                || self.finished.load(Ordering::Acquire) == self.figures.pictures)
    }

    /// Takes in what the device and the fitting thread have finished.
    pub fn catch_up(&mut self) -> Result<(), Box<Refusal>> {
        let fitted = self.finish_fitting();
        self.seen = self.finished.load(Ordering::Acquire);
        // A finished picture's report may be one poll behind.
        let _ = self.gpu.device.poll(wgpu::PollType::Poll);
        let figures = &mut self.figures;
        figures.times.extend(self.timer.collect());
        figures.times.drain(..figures.times.len().saturating_sub(HISTORY));
        if let Some(rig) = &self.rig {
            figures.report = rig.renderer.report().filter(|_| rig.stand_in.is_none());
            (figures.triangles, figures.indices) = match (&figures.report, &rig.assets.stand_in) {
                (Some(report), _) => (report.triangles as usize, Some(report.indices as usize)),
                (_, Some(stand_in)) => (stand_in.mesh.triangles().len(), stand_in.mesh.strip().map(<[u32]>::len)),
                _ => (0, None),
            };
        }
        let is_full = figures.report.as_ref().is_some_and(|report| report.shortfall == Some(Shortfall::BufferFull));
        if is_full && self.seen >= self.resized_at && figures.capacity < self.most_capacity {
            (figures.capacity, self.resized_at) = (2 * figures.capacity, figures.pictures + 1);
        }
        fitted
    }

    fn finish_fitting(&mut self) -> Result<(), Box<Refusal>> {
        let fitted = match self.fitting.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => return Ok(()),
            Some(Err(TryRecvError::Disconnected)) => Err(Failure::Run("preparing the device met a fault".into())),
            Some(Ok((rig, fitted))) => {
                self.rig = rig;
                fitted.map_err(Failure::from)
            }
        };
        (self.fitting, self.selected, self.drawn) = (None, None, None);
        fitted.map_err(|failure| Box::new(Refusal { failure, kept: self.rig.as_ref().map(|rig| rig.assets.clone()) }))
    }

    fn start_fitting(&mut self, assets: Assets) {
        let (sender, receiver) = mpsc::channel();
        let (mut rig, gpu, options, waker) =
            (self.rig.take(), self.gpu.clone(), self.options.clone(), self.waker.clone());
        (self.fitting, self.fitting_since) = (Some(receiver), Instant::now());
        std::thread::spawn(move || {
            let fitted = Rig::fit(&mut rig, &assets, &gpu, &options);
            let _ = sender.send((rig, fitted));
            waker.wake();
        });
    }

    /// Brings the picture up to date.
    pub fn draw(&mut self, scene: &Scene, order: &Order) -> Outcome {
        let Order { ref camera, draft, is_timed, is_forced } = *order;
        let Some(rig) = self.rig.as_mut().filter(|rig| rig.holds(&scene.assets)) else {
            if self.fitting.is_none() {
                self.start_fitting(scene.assets.clone());
            }
            return Ok(());
        };
        let (figures, device) = (&mut self.figures, &self.gpu.device);
        let mut settings = scene.drawn_settings();
        settings.capacity = figures.capacity;
        let mut detail = settings.clone();
        detail.look = Look::default();
        let selection = Some((settings.look.frozen.unwrap_or(*camera), detail));
        // An export shares the pages, and may have evicted some that the mesh points at.
        let have_pages_changed = rig.renderer.terrain().paging().uploaded != figures.paging.uploaded;
        let is_stale = self.selected != selection || rig.assets.shader != scene.assets.shader || have_pages_changed;
        let selects = rig.stand_in.is_none() && (is_forced || is_stale || rig.renderer.is_refining());
        let frame = Some((*camera, settings.clone()));
        figures.is_refining = false;
        let needs_finish = draft.is_none() && std::mem::take(&mut self.is_draft);
        if !is_forced && !selects && !needs_finish && self.drawn == frame {
            return Ok(());
        }
        // A frame that fails is not tried again until something changes.
        (self.selected, self.drawn, rig.assets.shader) = (selection, frame, scene.assets.shader.clone());
        rig.renderer.set_error_shader(&scene.assets.shader)?;

        self.is_draft = draft.is_some();
        let drawing = &draft.unwrap_or(*camera);

        let mut encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("view") });
        let mut timer = Some(&mut self.timer).filter(|timer| is_timed || timer.clock() == Clock::Timestamps);
        let selected = match &mut timer {
            _ if !selects => Ok(()),
            Some(timer) => timer.prepare(&mut rig.renderer, &mut encoder, camera, &settings),
            None => rig.renderer.prepare(&mut encoder, camera, &settings),
        };
        if selected.is_err() && figures.capacity > Settings::default().capacity {
            figures.capacity /= 2;
            self.most_capacity = figures.capacity;
        }
        selected?;
        match &rig.stand_in {
            Some(mesh) => mesh.prepare(&mut rig.renderer, drawing, &settings)?,
            None if !selects || self.is_draft => rig.renderer.reframe(drawing, &settings)?,
            None => {}
        }
        self.attachments.take_if(|attachments| !attachments.fit(rig.target(), drawing.size()));
        let attachments =
            self.attachments.get_or_insert_with(|| Attachments::new(device, rig.target(), drawing.size()));
        rig.renderer.draw(&mut attachments.begin(&mut encoder, timer.as_ref().and_then(|timer| timer.raster_writes())));
        timer.map(|timer| timer.end_frame(&mut encoder)).transpose()?;
        if selects {
            rig.renderer.request_report(&mut encoder);
            figures.selections += 1;
        }
        self.gpu.queue.submit([encoder.finish()]);
        figures.pictures += 1;
        let (finished, number) = (self.finished.clone(), figures.pictures);
        self.gpu.queue.on_submitted_work_done(move || _ = finished.fetch_max(number, Ordering::Release));

        let terrain = rig.renderer.terrain();
        let paging = terrain.paging();
        if let Some(error) = paging.error.as_ref().filter(|_| paging.error != figures.paging.error) {
            report::say(format_args!("warning: {error}"));
        }
        (figures.paging, figures.is_refining) = (paging, selects && rig.renderer.is_refining());
        (figures.terrain_bytes, figures.picture_bytes) = (terrain.memory(), attachments.bytes());
        Ok(())
    }
}

impl Drop for Stage {
    /// Some drivers crash if the program ends while another thread is inside them.
    fn drop(&mut self) {
        self.fitting.iter().for_each(|fitting| drop(fitting.recv()));
    }
}
