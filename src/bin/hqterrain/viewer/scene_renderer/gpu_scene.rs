//! A scene's assets on the GPU. Uploading them can take seconds, so it is done on another thread.

use hqterrain::program::UploadedMesh;
use hqterrain::{Camera, ErrorShader, GpuOptions, GpuTerrain, Material, Renderer, Result, Settings};

use crate::common::gpu::Gpu;
use crate::common::look::target;
use crate::viewer::scene::{Assets, Overlays, Shared};

pub struct GpuScene {
    pub renderer: Renderer,
    pub cpu_mesh: Option<UploadedMesh>,
    /// The assets that have been uploaded. Their error shader and material may still be compiling. Until then, drawing
    /// uses the error shader that is set in `renderer`, and the material in the field `material`.
    pub assets: Assets,
    pub material: Option<Shared<Material>>,
    /// The share of the GPU memory budget that the heights were given, in bytes.
    heights_memory: u64,
    /// The most recent settings whose pipelines were ready for these assets.
    pub compiled_settings: Option<Settings>,
}

/// The inputs that determine which pipelines a picture needs.
pub struct PipelineInputs {
    pub shader: ErrorShader,
    pub material: Option<Shared<Material>>,
    pub camera: Camera,
    pub settings: Settings,
}

impl GpuScene {
    /// Starts to compile the missing pipelines of a picture on other threads, and returns whether compiling has
    /// finished. A new material is compiled first and on its own, so call this again after that material has been set.
    pub fn precompile(&mut self, PipelineInputs { shader, material, camera, settings }: &PipelineInputs) -> bool {
        self.renderer.set_target(target(self.assets.samples));
        if self.material != *material {
            let mut settings = settings.clone();
            settings.geomorph &= self.cpu_mesh.is_none();
            return self.renderer.precompile_material(material.as_deref(), camera, &settings);
        }
        self.precompile_for_target(shader, camera, settings)
    }

    /// Starts to compile the pipelines for the renderer's current target and material, and returns whether compiling
    /// has finished.
    fn precompile_for_target(&mut self, shader: &ErrorShader, camera: &Camera, settings: &Settings) -> bool {
        match &self.cpu_mesh {
            Some(mesh) => mesh.precompile(&mut self.renderer, camera, settings),
            None => self.renderer.precompile(shader, camera, settings),
        }
    }

    /// Starts to compile the pipelines that draw a picture without MSAA, with the shaders that are in use. Returns
    /// whether compiling has finished.
    pub fn precompile_draft(&mut self, camera: &Camera, settings: &Settings) -> bool {
        self.renderer.set_target(target(1));
        let shader = self.renderer.error_shader().clone();
        self.precompile_for_target(&shader, camera, settings)
    }

    /// Uploads the assets that `gpu_scene` lacks, and creates the GPU scene if there is none. Even after a failure, the
    /// GPU scene's `assets` field lists the assets that are really on the GPU.
    pub fn upload(gpu_scene: &mut Option<Self>, assets: &Assets, gpu: &Gpu, options: &GpuOptions) -> Result<()> {
        let Some(dataset) = &assets.dataset else { return Ok(()) };
        // The heights and the texture share the memory budget, so a new texture may need a page pool of another size
        // for the heights.
        let options = assets.texture().map_or(options.clone(), |it| options.shared_with(&dataset.terrain, it));
        let is_reusable = |it: &&Self| it.assets.dataset == assets.dataset && it.heights_memory == options.memory;
        let reused = gpu_scene.as_ref().filter(is_reusable).map(|gpu_scene| gpu_scene.renderer.terrain().clone());
        let is_new = reused.is_none();
        let terrain =
            reused.map_or_else(|| GpuTerrain::new(&gpu.device, &gpu.queue, &dataset.terrain, &options), Ok)?;
        let bare = Assets { texture_file: None, overlays: Overlays::new(Vec::new()), cpu_mesh: None, ..assets.clone() };
        let importance = dataset.importance.as_ref().map(|importance| &importance.raster);
        let gpu_scene = match gpu_scene {
            Some(gpu_scene) => gpu_scene,
            None => {
                let mut renderer = Renderer::new(&terrain, target(assets.samples))?;
                renderer.set_importance(importance)?;
                gpu_scene.insert(Self {
                    renderer,
                    cpu_mesh: None,
                    assets: bare,
                    material: None,
                    heights_memory: options.memory,
                    compiled_settings: None,
                })
            }
        };
        (gpu_scene.assets.shader, gpu_scene.compiled_settings) = (assets.shader.clone(), None);
        (gpu_scene.assets.material, gpu_scene.assets.samples) = (assets.material.clone(), assets.samples);
        if is_new {
            gpu_scene.renderer.set_terrain(&terrain)?;
            gpu_scene.renderer.set_importance(importance)?;
            // The size of the texture's pool may have changed too, so the texture is uploaded again.
            gpu_scene.renderer.set_texture(None)?;
            (gpu_scene.heights_memory, gpu_scene.assets.texture_file) = (options.memory, None);
            gpu_scene.assets.overlays = Overlays::new(Vec::new());
            (gpu_scene.assets.dataset, gpu_scene.assets.cpu_mesh, gpu_scene.cpu_mesh) =
                (assets.dataset.clone(), None, None);
        }
        if gpu_scene.assets.texture_file != assets.texture_file {
            gpu_scene.renderer.set_texture(assets.texture_file.as_ref().map(|texture_file| &texture_file.texture))?;
            gpu_scene.assets.texture_file = assets.texture_file.clone();
        }
        if gpu_scene.assets.overlays != assets.overlays {
            let overlays: Vec<_> = assets.overlays.files.iter().map(|file| file.overlay.clone()).collect();
            gpu_scene.renderer.set_overlays(&overlays)?;
            gpu_scene.assets.overlays = assets.overlays.clone();
        }
        if gpu_scene.assets.cpu_mesh != assets.cpu_mesh {
            gpu_scene.cpu_mesh =
                assets.cpu_mesh.as_ref().map(|it| UploadedMesh::new(&terrain, &it.mesh)).transpose()?;
            gpu_scene.assets.cpu_mesh = assets.cpu_mesh.clone();
        }
        Ok(())
    }
}
