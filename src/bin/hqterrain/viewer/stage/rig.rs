//! A scene's assets on the device. Fitting them can take seconds, so it is done on another thread.

use crate::common::gpu::Gpu;
use hqterrain::bench::UploadedMesh;
use hqterrain::{GpuOptions, GpuTerrain, Renderer, Result, Target};

use crate::viewer::scene::Assets;

pub struct Rig {
    pub renderer: Renderer,
    pub stand_in: Option<UploadedMesh>,
    /// What it holds.
    pub assets: Assets,
}

fn target(samples: u32) -> Target {
    let mut target = Target::default();
    target.sample_count = samples;
    target
}

impl Rig {
    pub fn target(&self) -> Target {
        target(self.assets.samples)
    }

    /// Whether it holds these assets, but for the values of the shader's parameters.
    pub fn holds(&self, assets: &Assets) -> bool {
        self.assets.shader.source() == assets.shader.source()
            && Assets { shader: assets.shader.clone(), ..self.assets.clone() } == *assets
    }

    /// Makes `rig` hold the assets, and keeps what it can. After a failure, it holds what it says.
    pub fn fit(rig: &mut Option<Self>, assets: &Assets, gpu: &Gpu, options: &GpuOptions) -> Result<()> {
        let Some(place) = &assets.place else { return Ok(()) };
        let terrain = match rig.as_ref().filter(|rig| rig.assets.place == assets.place) {
            Some(rig) => rig.renderer.terrain().clone(),
            None => GpuTerrain::new(&gpu.device, &gpu.queue, &place.terrain, options)?,
        };
        let bare = Assets { drape: None, stand_in: None, ..assets.clone() };
        let rig = match rig {
            Some(rig) if rig.assets.samples == assets.samples => rig,
            _ => {
                let mut renderer = Renderer::new(&terrain, target(assets.samples))?;
                renderer.set_error_shader(&assets.shader)?;
                rig.insert(Self { renderer, stand_in: None, assets: bare })
            }
        };
        if rig.assets.place != assets.place {
            rig.renderer.set_terrain(&terrain)?;
            (rig.assets.place, rig.assets.stand_in, rig.stand_in) = (assets.place.clone(), None, None);
        }
        if rig.assets.drape != assets.drape {
            rig.renderer.set_texture(assets.drape.as_ref().map(|drape| &drape.texture))?;
            rig.assets.drape = assets.drape.clone();
        }
        rig.renderer.set_error_shader(&assets.shader)?;
        rig.assets.shader = assets.shader.clone();
        if rig.assets.stand_in != assets.stand_in {
            rig.stand_in = assets.stand_in.as_ref().map(|it| UploadedMesh::new(&terrain, &it.mesh)).transpose()?;
            rig.assets.stand_in = assets.stand_in.clone();
        }
        Ok(())
    }
}
