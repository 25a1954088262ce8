//! The messages that the page and a web worker send each other.

use std::path::PathBuf;

use js_sys::{Array, Uint32Array};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;
use web_sys::Blob;

use crate::common::json;
use crate::common::naming::Naming;
use crate::common::source::Source;

/// The name of the `.hqt` file that a worker builds.
pub const BUILT_FILE: &str = "built.hqt";

/// A [`Source`] as the words of a command line. It is sent in this form because JSON cannot hold a NaN, which is a
/// valid nodata value.
#[derive(Serialize, Deserialize)]
pub struct SourceWords(pub Vec<String>);

impl SourceWords {
    pub fn of(source: &Source) -> Self {
        let terrain = source.terrain.iter().map(|path| path.to_string_lossy().into_owned());
        Self(source.flags().into_iter().chain(["--".into()]).chain(terrain).collect())
    }
}

/// The parts of a `Solid` that the panel sets, in millimetres.
#[derive(Serialize, Deserialize)]
pub struct SolidSize {
    pub print_size: f32,
    pub base_thickness: f32,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    FindColorImages(Vec<PathBuf>),
    /// Asks the worker to build the terrain into [`BUILT_FILE`].
    BuildTerrain(SourceWords),
    /// Asks the worker to place this image on the terrain, and to build it into [`BUILT_FILE`] as that file's imagery.
    BuildTexture(SourceWords, PathBuf),
    Triangulate {
        source: SourceWords,
        method: String,
        max_error: f32,
    },
    /// Asks the worker to write the message's mesh to `file`.
    SaveMesh {
        source: SourceWords,
        texture: Option<PathBuf>,
        exaggeration: f32,
        solid: Option<SolidSize>,
        file: PathBuf,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// The name of the worker's current stage, and the fraction of it that is done, from 0 to 1.
    Progress(String, f32),
    Failed(String),
    /// Whether each of the requested files is a colour image.
    ColorImages(Vec<bool>),
    /// The worker has built [`BUILT_FILE`], which is among the message's files. The notes on the imagery are sent here,
    /// because the file has no place for them.
    Built {
        texture_notes: Vec<String>,
    },
    /// The worker has finished, and its result is in the message's files or in its mesh.
    Done,
}

pub struct Message<Body> {
    pub body: Body,
    /// The way in which the sender names options in messages to the user. A worker adopts the page's `Naming` for its
    /// replies.
    pub naming: Naming,
    pub files: Vec<(PathBuf, Blob)>,
    /// A mesh in the form that `mesh_to_words` returns, or three empty lists.
    pub mesh: [Vec<u32>; 3],
}

impl<Body: Serialize + DeserializeOwned> Message<Body> {
    pub fn new(body: Body) -> Self {
        Self { body, naming: Naming::current(), files: Vec::new(), mesh: Default::default() }
    }

    pub fn to_js(&self) -> JsValue {
        let paths: Vec<_> = self.files.iter().map(|(path, _)| path).collect();
        let blobs: Array = self.files.iter().map(|(_, blob)| blob).collect();
        let mesh: Array = self.mesh.iter().map(|words| Uint32Array::from(&words[..])).collect();
        Array::of3(&json::to_string(&(&self.body, self.naming, paths)).into(), &blobs, &mesh).into()
    }

    /// Decodes a value that [`to_js`](Self::to_js) has encoded. Returns `None` for any other value.
    pub fn from_js(value: JsValue) -> Option<Self> {
        let parts: Array = value.dyn_into().ok()?;
        let (body, naming, paths): (Body, Naming, Vec<PathBuf>) =
            serde_json::from_str(&parts.get(0).as_string()?).ok()?;
        let [blobs, mesh] = [1, 2].map(|at| parts.get(at).unchecked_into::<Array>());
        Some(Self {
            body,
            naming,
            files: paths.into_iter().zip(blobs.iter().map(JsCast::unchecked_into)).collect(),
            mesh: [0, 1, 2].map(|at| mesh.get(at).unchecked_into::<Uint32Array>().to_vec()),
        })
    }
}
