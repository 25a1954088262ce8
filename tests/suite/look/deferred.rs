//! Deferred shading gives the picture that forward shading does, in any host's render pass.

use glam::dcamera::rh::{proj::directx, view};
use glam::{DMat4, DVec3};
use hqterrain::wgpu::{self, TextureFormat};
use hqterrain::{
    Camera, Dem, GpuOptions, GpuTerrain, Look, Material, Renderer, Settings, Shading, Target, Terrain, Viewport,
    build_hqt,
};

use super::hosts::{camera, target};
use super::{grid, max_difference, mean_difference, with_look};
use crate::embedding::{SIZE, bytes, record_pass};
use crate::scenes::{GPU, upload, with_tolerance};

const MAGENTA: [u8; 4] = [255, 0, 255, 255];

/// Hills from 0 to 300 m high, on 2,000 by 1,500 m.
pub fn hills() -> Dem {
    grid([201, 151], 10.0, |x, y| 150.0 + 130.0 * (x / 170.0).sin() * (y / 140.0).cos() + 20.0 * ((x + y) / 45.0).sin())
}

/// A program that draws the terrain in a render pass of its own.
struct Host {
    renderer: Renderer,
    target: Target,
    is_depth_reversed: bool,
}

impl Host {
    fn new(terrain: &GpuTerrain, sample_count: u32, is_depth_reversed: bool) -> Self {
        let target = target(TextureFormat::Rgba8UnormSrgb, TextureFormat::Depth32Float, sample_count);
        Self { renderer: Renderer::new(terrain, target).unwrap(), target, is_depth_reversed }
    }

    /// One with each sample count and each direction of depth.
    fn all(terrain: &GpuTerrain) -> impl Iterator<Item = Self> {
        let kinds = [(1, true), (1, false), (4, true), (4, false)];
        kinds.into_iter().map(|(sample_count, is_reversed)| Self::new(terrain, sample_count, is_reversed))
    }

    fn projection(&self, is_orthographic: bool) -> DMat4 {
        let [near, far] = if self.is_depth_reversed { [2e4, 1.0] } else { [1.0, 2e4] };
        match is_orthographic {
            true => directx::orthographic(-1500.0, 1500.0, -1000.0, 1000.0, near, far),
            false => directx::perspective(1.0, 1.5, near, far),
        }
    }

    /// Returns the pixels of a frame. `draw` fills the render pass. Forward shading is forced by calling `reframe`.
    fn frame_with(
        &mut self,
        shading: Shading,
        camera: &Camera,
        settings: &Settings,
        draw: impl FnOnce(&Renderer, &mut wgpu::RenderPass<'_>),
    ) -> Vec<u8> {
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        self.renderer.prepare(&mut encoder, camera, settings).unwrap();
        if shading == Shading::Forward {
            self.renderer.reframe(camera, settings).unwrap();
        }
        let far_depth = if self.is_depth_reversed { 0.0 } else { 1.0 };
        let pixels = record_pass(&mut encoder, self.target, far_depth, |pass| draw(&self.renderer, pass));
        GPU.queue.submit([encoder.finish()]);
        bytes(&pixels)
    }

    fn frame(&mut self, shading: Shading, camera: &Camera, settings: &Settings) -> Vec<u8> {
        self.frame_with(shading, camera, settings, Renderer::draw)
    }

    /// The pipeline of an object of the host's own: a magenta triangle.
    fn triangle(&self, to_clip: DMat4, corners: [DVec3; 3]) -> wgpu::RenderPipeline {
        let corners = corners.map(|corner| format!("vec4f{:?}", <(_, _, _, _)>::from(to_clip * corner.extend(1.0))));
        let source = format!(
            "@vertex fn vertex(@builtin(vertex_index) at: u32) -> @builtin(position) vec4f {{ return array({})[at]; }}
             @fragment fn fragment() -> @location(0) vec4f {{ return vec4f(1.0, 0.0, 1.0, 1.0); }}",
            corners.join(", ")
        );
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let module = &GPU.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let compare = if self.is_depth_reversed { wgpu::CompareFunction::Greater } else { wgpu::CompareFunction::Less };
        GPU.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: self.target.depth_format,
                depth_write_enabled: Some(true),
                depth_compare: Some(compare),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: self.target.sample_count, ..Default::default() },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(self.target.color_format.into())],
            }),
            multiview_mask: None,
            cache: None,
        })
    }
}

pub fn looking(eye: [f64; 3], at: [f64; 3]) -> DMat4 {
    view::look_at_mat4(eye.into(), at.into(), DVec3::Z)
}

pub fn from_outside() -> DMat4 {
    looking([-300.0, -700.0, 900.0], [900.0, 700.0, 100.0])
}

pub fn count_pixels(one: &[u8], other: &[u8], is_counted: impl Fn(&[u8], &[u8]) -> bool) -> usize {
    one.chunks(4).zip(other.chunks(4)).filter(|(one, other)| is_counted(one, other)).count()
}

#[test]
fn both_ways_give_the_same_picture_from_any_side() {
    let terrain = upload(&hills());
    let views = [
        ("outside", from_outside(), false),
        ("orthographic", from_outside(), true),
        ("in a valley", looking([800.0, 100.0, 90.0], [900.0, 900.0, 150.0]), false),
        ("under the ground", looking([270.0, 20.0, 150.0], [900.0, 900.0, 200.0]), false),
        ("beside and below", looking([2600.0, 1900.0, -100.0], [900.0, 700.0, 200.0]), false),
    ];
    let flooded_block = with_look(1.0, |look| {
        *look = Look::scenic();
        (look.sky, look.water_level) = (false, Some(60.0));
    });
    for mut host in Host::all(&terrain) {
        for ((name, view, is_orthographic), settings) in
            views.iter().flat_map(|view| [(*view, with_tolerance(1.0)), (*view, flooded_block.clone())])
        {
            let camera = camera(view, host.projection(is_orthographic));
            let [deferred, forward] = [Shading::Deferred, Shading::Forward].map(|way| {
                let picture = host.frame(way, &camera, &settings);
                assert_eq!(host.renderer.shading(), Some(way));
                picture
            });
            let case = format!("{name}, {:?}, base {}", host.target, settings.look.base);
            assert!(count_pixels(&forward, &forward, |pixel, _| pixel[3] == 255) > 2000, "{case}");
            let other_coverage = count_pixels(&deferred, &forward, |one, other| one[3] != other[3]);
            let other_color = count_pixels(&deferred, &forward, |one, other| max_difference(one, other) > 40);
            let mean = mean_difference(&deferred, &forward);
            assert!(
                other_coverage < 10 && other_color < 60 && mean < 1.0,
                "{case}: {other_coverage} {other_color} {mean}"
            );
        }
    }
}

#[test]
fn a_hosts_objects_and_the_ground_hide_each_other() {
    let terrain = upload(&hills());
    let level_triangle = [[-3e3, -600.0], [6e3, -600.0], [1e3, 6e3]].map(|[x, y]| DVec3::new(x, y, 170.0));
    for mut host in Host::all(&terrain) {
        for is_orthographic in [false, true] {
            let (view, projection) =
                (looking([600.0, -700.0, 1500.0], [1e3, 700.0, 0.0]), host.projection(is_orthographic));
            let (object, from_ndc) = (host.triangle(projection * view, level_triangle), (projection * view).inverse());
            let draw_object = |pass: &mut wgpu::RenderPass<'_>| {
                pass.set_pipeline(&object);
                pass.draw(0..3, 0..1);
            };
            let (camera, settings) = (camera(view, projection), with_tolerance(0.2));
            let before = host.frame_with(Shading::Deferred, &camera, &settings, |renderer, pass| {
                draw_object(pass);
                renderer.draw(pass);
            });
            let after = host.frame_with(Shading::Deferred, &camera, &settings, |renderer, pass| {
                renderer.draw(pass);
                draw_object(pass);
            });
            // Where the two depths are equal, the order decides.
            let ties = count_pixels(&before, &after, |one, other| one != other);
            assert!(ties < 30, "{ties}");

            // By whether the object hides the ground there.
            let mut checked = [0, 0];
            for (at, pixel) in (0..).zip(after.chunks(4)) {
                let [x, y] = [(at % SIZE[0], SIZE[0]), (at / SIZE[0], SIZE[1])]
                    .map(|(pixel, side)| 2.0 * (f64::from(pixel) + 0.5) / f64::from(side) - 1.0);
                let depths = if host.is_depth_reversed { [1.0, 0.5] } else { [0.0, 0.5] };
                let [start, further] = depths.map(|depth| from_ndc.project_point3(DVec3::new(x, -y, depth)));
                let hit = terrain.terrain().raycast(start.into(), (further - start).into()).unwrap();
                let is_clear = |[x, y, z]: &[f64; 3]| {
                    (z - 170.0).abs() > 30.0 && (50.0..1950.0).contains(x) && (200.0..1300.0).contains(y)
                };
                if let Some([.., z]) = hit.filter(is_clear) {
                    // Beside a ridge, some of a pixel's samples see other ground.
                    checked[usize::from(z < 170.0)] += if (pixel == MAGENTA) == (z < 170.0) { 1 } else { -100 };
                }
            }
            assert!(checked.iter().all(|count| *count > 500), "{checked:?}, {:?}", host.target);
        }
    }
}

/// A camera of `size` pixels.
fn camera_of_size(host: &Host, size: [u32; 2]) -> Camera {
    Camera::from_matrices(from_outside().to_cols_array_2d(), host.projection(false).to_cols_array_2d(), size).unwrap()
}

#[test]
fn the_viewport_may_be_any_part_of_the_target() {
    let terrain = upload(&hills());
    for mut host in [1, 4].map(|sample_count| Host::new(&terrain, sample_count, true)) {
        let camera = camera_of_size(&host, [96, 64]);
        let mut draw_at = |x: usize, y: usize| {
            let pixels = host.frame_with(Shading::Deferred, &camera, &with_tolerance(1.0), |renderer, pass| {
                pass.set_viewport(x as f32, y as f32, 96.0, 64.0, 0.0, 1.0);
                renderer.draw(pass);
            });
            let rows = pixels.chunks(4 * SIZE[0] as usize).skip(y).take(64);
            let inside: Vec<u8> = rows.flat_map(|row| &row[4 * x..4 * (x + 96)]).copied().collect();
            let drawn = |pixels: &[u8]| pixels.chunks(4).filter(|pixel| pixel[3] > 0).count();
            assert!(drawn(&inside) > 1000);
            assert_eq!(drawn(&inside), drawn(&pixels));
            assert_eq!(host.renderer.shading(), Some(Shading::Deferred));
            inside
        };
        let in_corner = draw_at(0, 0);
        // However many frames it is watched for, such a viewport keeps deferred shading.
        for _ in 0..12 {
            assert!(mean_difference(&draw_at(37, 51), &in_corner) < 0.02);
        }
    }
}

#[test]
fn a_viewport_that_does_not_fit_the_prepass_is_nearly_right_at_once_and_then_exactly() {
    let terrain = upload(&hills());
    for (sample_count, size, max_depth) in [(1, [96, 64], 1.0), (4, [300, 200], 1.0), (4, SIZE, 0.5)] {
        let mut host = Host::new(&terrain, sample_count, true);
        let [camera, fitting] = [size, SIZE].map(|size| camera_of_size(&host, size));
        let mut draw = |shading| {
            host.frame_with(shading, &camera, &with_tolerance(1.0), |renderer, pass| {
                pass.set_viewport(0.0, 0.0, SIZE[0] as f32, SIZE[1] as f32, 0.0, max_depth);
                renderer.draw(pass);
            })
        };
        let (first, forward) = (draw(Shading::Deferred), draw(Shading::Forward));
        assert!(first != forward && mean_difference(&first, &forward) < 2.5, "{}", mean_difference(&first, &forward));
        // Another test's poll may be the one that delivers the readback, a little later.
        assert!((0..20).any(|_| draw(Shading::Deferred) == forward), "{size:?}");

        let is_deferred_again = |_| {
            host.frame(Shading::Deferred, &fitting, &with_tolerance(1.0));
            host.renderer.shading() == Some(Shading::Deferred)
        };
        assert!((0..30).any(is_deferred_again));
    }
}

#[test]
fn a_stated_viewport_is_right_in_the_first_frame_and_needs_no_probe() {
    // Without this flag, the device cannot draw the triangle that measures the viewport.
    let mut options = GpuOptions::default();
    options.downlevel_flags -= wgpu::DownlevelFlags::FRAGMENT_WRITABLE_STORAGE;
    let terrain = GpuTerrain::new(&GPU.device, &GPU.queue, &Terrain::new(&hills()).unwrap(), &options).unwrap();
    let mut host = Host::new(&terrain, 4, true);
    let (camera, mut settings) = (camera_of_size(&host, SIZE), with_tolerance(1.0));
    let forward = host.frame(Shading::Forward, &camera, &settings);
    let fitting = Viewport::of(&camera);
    for (viewport, expected) in [
        (None, Shading::Forward),
        (Some(fitting), Shading::Deferred),
        (Some(Viewport { size: [96.0, 64.0], ..fitting }), Shading::Forward),
        (Some(Viewport { depth_range: [0.0, 0.5], ..fitting }), Shading::Forward),
        (Some(fitting), Shading::Deferred),
    ] {
        settings.viewport = viewport;
        let picture = host.frame(Shading::Deferred, &camera, &settings);
        assert_eq!(host.renderer.shading(), Some(expected), "{viewport:?}");
        assert!((picture == forward) == (expected == Shading::Forward) && mean_difference(&picture, &forward) < 1.0);
    }
    settings.viewport = Some(Viewport { size: [f32::NAN, 64.0], ..fitting });
    assert!(settings.check().unwrap_err().to_string().contains("viewport's size"));
}

#[test]
fn a_material_that_takes_derivatives_or_discards_runs_on_the_triangles() {
    let mut host = Host::new(&upload(&hills()), 4, true);
    let (camera, settings) = (camera_of_size(&host, SIZE), with_tolerance(4.0));
    for (body, is_forward) in [
        ("return abs(normalize(cross(dpdx(surface.from_eye), dpdy(surface.from_eye))));", true),
        ("return vec3f(0.1 * fwidth(surface.height));", true),
        ("if surface.height > 200.0 { discard; } return surface.light;", true),
        ("return surface.light; // no discard, and no dpdx(surface.height)\n", false),
    ] {
        let material = Material::new("test", &format!("fn material(surface: Surface) -> vec3f {{ {body} }}")).unwrap();
        host.renderer.set_material(Some(&material)).unwrap();
        let [forward, prepared] = [Shading::Forward, Shading::Deferred].map(|way| host.frame(way, &camera, &settings));
        assert_eq!(host.renderer.shading() == Some(Shading::Forward), is_forward, "{body}");
        assert!(mean_difference(&prepared, &forward) < 0.5, "{body}");
    }
}

#[test]
fn a_material_can_have_eleven_of_the_sixteen_textures_that_webgpu_promises() {
    let mut host = Host::new(&upload(&hills()), 1, true);
    let (camera, settings) = (camera_of_size(&host, SIZE), with_look(1.0, |look| *look = Look::scenic()));
    let black = GPU.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: Default::default(),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    });
    let black = black.create_view(&Default::default());
    let source = "@group(2) @binding(0) var image: texture_2d<f32>;
        fn material(surface: Surface) -> vec3f { return 0.3 * surface.light + textureLoad(image, vec2i(), 0).rgb; }";
    let mut draw = |textures: u32, settings: &Settings| {
        let (sample_type, view_dimension) = Default::default();
        let ty = wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false };
        let entry =
            |binding| wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::FRAGMENT, ty, count: None };
        let entries = &(0..textures).map(entry).collect::<Vec<_>>();
        let layout = GPU.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let entry = |binding| wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::TextureView(&black) };
        let entries = &(0..textures).map(entry).collect::<Vec<_>>();
        let group = GPU.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &layout, entries });
        let material = Material::new("test", source).unwrap().with_bindings(&layout, &group);
        host.renderer.set_material(Some(&material)).map(|()| host.frame(Shading::Deferred, &camera, settings))
    };
    let mut unoccluded = settings.clone();
    unoccluded.look.ambient_occlusion = false;
    let [with, without] = [&settings, &unoccluded].map(|settings| draw(1, settings).unwrap());
    assert!(mean_difference(&with, &without) > 1.0);
    assert!(mean_difference(&draw(10, &settings).unwrap(), &with) < 0.3);
    assert!(mean_difference(&draw(11, &settings).unwrap(), &without) < 0.3);
    assert!(draw(12, &settings).is_err());
}

#[test]
fn slope_pages_get_only_the_memory_that_the_mesh_leaves() {
    let terrain = Terrain::new(&hills()).unwrap();
    let draw = |memory| {
        let mut options = GpuOptions::default();
        options.memory = memory;
        let on_device = GpuTerrain::new(&GPU.device, &GPU.queue, &terrain, &options).unwrap();
        let mut renderer = Renderer::new(&on_device, Target::default()).unwrap();
        let (picture, report) =
            renderer.picture(&Camera::overview(&terrain, [400, 300]).unwrap(), &with_tolerance(0.1)).unwrap();
        assert!(on_device.memory() <= memory && report.shortfall.is_none());
        (on_device.memory(), picture.rgba, report.triangles)
    };
    let (all_bytes, from_slopes, triangles) = draw(1 << 30);
    let (mesh_bytes, from_heights, same_triangles) = draw(all_bytes - 1);
    assert!(mesh_bytes < all_bytes * 9 / 10 && triangles == same_triangles);
    assert!(from_slopes != from_heights && mean_difference(&from_slopes, &from_heights) < 0.2);
}

#[test]
fn a_wall_is_lit_evenly_from_its_foot_to_its_top() {
    let dem = grid([65; 2], 1.0, |_, y| if y > 32.0 { 30.0 } else { 0.0 });
    let mut host = Host::new(&upload(&dem), 1, true);
    let camera = Camera::look_at([32.0, 5.0, 15.0], [32.0, 32.0, 15.0], 50.0, SIZE).unwrap();
    let [deferred, forward] =
        [Shading::Deferred, Shading::Forward].map(|way| host.frame(way, &camera, &with_tolerance(0.1)));
    assert!(forward.chunks(4).all(|pixel| pixel[3] == 255));
    assert!(max_difference(&deferred, &forward) < 12, "{}", max_difference(&deferred, &forward));
}

#[test]
fn a_prepared_frame_is_shaded_right_after_another_view_has_uploaded_pages() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("hills.hqt");
    build_hqt(&hills(), &path, &Default::default()).unwrap();
    let terrain = Terrain::open(&[path], &Default::default()).unwrap();
    let terrain = GpuTerrain::new(&GPU.device, &GPU.queue, &terrain, &GpuOptions::default()).unwrap();
    let [mut first, mut second] = [(); 2].map(|()| Host::new(&terrain, 1, true));
    let camera = camera(looking([600.0, 100.0, 500.0], [900.0, 700.0, 100.0]), first.projection(false));
    let settings = with_look(4.0, |look| look.ambient_occlusion = true);

    // The second view needs neither slope pages nor horizon pages itself.
    let picture = first.frame_with(Shading::Deferred, &camera, &settings, |renderer, pass| {
        let before = terrain.paging().resident;
        second.renderer.picture(&camera, &with_look(0.1, |look| look.wireframe = true)).unwrap();
        assert!(terrain.paging().resident > before);
        renderer.draw(pass);
    });
    let later = first.frame(Shading::Deferred, &camera, &settings);
    assert!(mean_difference(&picture, &later) < 3.0, "{}", mean_difference(&picture, &later));
}
