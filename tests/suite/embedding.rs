//! The library in a host's own encoder and render pass.

use fastrand::Rng;
use glam::dcamera::rh::{proj::directx, view};
use glam::{DMat4, DVec3};
use hqterrain::wgpu::{self, TextureFormat, TextureUsages};
use hqterrain::{Camera, Renderer, Settings, Target};

use crate::mesh_check::TestCamera;
use crate::scenes::{GPU, awkward_grid, landscape, renderer, upload, with_tolerance};

pub const SIZE: [u32; 2] = [192, 128];

pub fn attachment(format: TextureFormat, sample_count: u32, usage: TextureUsages) -> wgpu::Texture {
    GPU.device.create_texture(&wgpu::TextureDescriptor {
        label: Some("host attachment"),
        size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT | usage,
        view_formats: &[],
    })
}

/// Records a frame as a host does, and gives the buffer that its pixels will be in.
pub fn record(
    encoder: &mut wgpu::CommandEncoder,
    renderer: &mut Renderer,
    target: Target,
    camera: &Camera,
    settings: &Settings,
    far_depth: f32,
) -> wgpu::Buffer {
    renderer.prepare(encoder, camera, settings).unwrap();
    renderer.request_report(encoder);
    record_pass(encoder, target, far_depth, |pass| renderer.draw(pass))
}

/// Records a host's render pass, and gives the buffer that its pixels will be in.
pub fn record_pass(
    encoder: &mut wgpu::CommandEncoder,
    target: Target,
    far_depth: f32,
    draw: impl FnOnce(&mut wgpu::RenderPass<'_>),
) -> wgpu::Buffer {
    let picture = attachment(target.color_format, 1, TextureUsages::COPY_SRC);
    let [samples, depth] = [target.color_format, target.depth_format]
        .map(|format| attachment(format, target.sample_count, TextureUsages::empty()));
    let [resolved, samples, depth] =
        [&picture, &samples, &depth].map(|texture| texture.create_view(&Default::default()));
    let (view, resolve_target) = if target.sample_count > 1 { (&samples, Some(&resolved)) } else { (&resolved, None) };

    draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target,
            ops: Default::default(),
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth,
            depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(far_depth), store: wgpu::StoreOp::Discard }),
            stencil_ops: None,
        }),
        ..Default::default()
    }));
    read_back(encoder, &picture)
}

/// Records a copy of a picture of `SIZE` pixels, and returns the buffer that its pixels will be in.
pub fn read_back(encoder: &mut wgpu::CommandEncoder, picture: &wgpu::Texture) -> wgpu::Buffer {
    let row = picture.format().block_copy_size(None).unwrap() * SIZE[0];
    let (size, usage) = (u64::from(row * SIZE[1]), wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ);
    let buffer =
        GPU.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row), ..Default::default() };
    encoder.copy_texture_to_buffer(
        picture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
        picture.size(),
    );
    buffer
}

/// Waits for the pixels of a frame that has been submitted.
pub fn bytes(buffer: &wgpu::Buffer) -> Vec<u8> {
    let (sender, receiver) = std::sync::mpsc::channel();
    buffer.map_async(wgpu::MapMode::Read, .., move |mapped| sender.send(mapped).unwrap());
    GPU.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    receiver.recv().unwrap().unwrap();
    buffer.get_mapped_range(..).unwrap().to_vec()
}

/// The green of each pixel, which is in the same place in RGBA and BGRA.
fn greens(buffer: &wgpu::Buffer) -> Vec<u8> {
    bytes(buffer).chunks(4).map(|pixel| pixel[1]).collect()
}

#[test]
fn views_with_the_hosts_formats_and_cameras_share_a_terrain_and_a_submission() {
    let terrain = upload(&landscape(200));
    let ([east, north], top) = (terrain.terrain().layout().extent(), terrain.terrain().statistics().max);
    let (eye, look) =
        (DVec3::new(0.3 * east, -0.1 * north, top + 0.1 * north), DVec3::new(0.5 * east, 0.4 * north, 0.0));
    let own = Camera::look_at(eye.into(), look.into(), 60.0, SIZE).unwrap();
    // This host's world has y up.
    let to_world = DMat4::from_rotation_x(-90f64.to_radians());
    let view = view::look_at_mat4(to_world.transform_point3(eye), to_world.transform_point3(look), DVec3::Y) * to_world;
    let hosts = |near, far| {
        let projection = directx::perspective(60f64.to_radians(), 1.5, near, far);
        Camera::from_matrices(view.to_cols_array_2d(), projection.to_cols_array_2d(), SIZE).unwrap()
    };

    let mut encoder = GPU.device.create_command_encoder(&Default::default());
    let views = [
        (own, 0.0, TextureFormat::Rgba8UnormSrgb, TextureFormat::Depth32Float, 1),
        (hosts(10.0, 1e5), 1.0, TextureFormat::Bgra8UnormSrgb, TextureFormat::Depth24PlusStencil8, 1),
        (hosts(1e5, 10.0), 0.0, TextureFormat::Bgra8Unorm, TextureFormat::Depth32Float, 4),
    ]
    .map(|(camera, far_depth, color_format, depth_format, sample_count)| {
        let mut target = Target::default();
        (target.color_format, target.depth_format, target.sample_count) = (color_format, depth_format, sample_count);
        let mut renderer = Renderer::new(&terrain, target).unwrap();
        let pixels = record(&mut encoder, &mut renderer, target, &camera, &Settings::default(), far_depth);
        assert_eq!(renderer.report(), None);
        (renderer, pixels)
    });
    GPU.queue.submit([encoder.finish()]);

    let expected = greens(&views[0].1);
    assert!(expected.iter().filter(|green| **green > 0).count() > expected.len() / 3);
    for (_, pixels) in &views[1..] {
        let difference: u32 = greens(pixels).iter().zip(&expected).map(|(a, b)| u32::from(a.abs_diff(*b))).sum();
        assert!(difference < 3 * expected.len() as u32, "{difference}");
    }
    // Another test's poll may be the one that delivers a report.
    let triangles = views.each_ref().map(|(renderer, _)| {
        let arrived = (0..3000).find_map(|_| {
            renderer.report().or_else(|| {
                std::thread::sleep(std::time::Duration::from_millis(10));
                None
            })
        });
        arrived.expect("a report").triangles
    });
    assert!(triangles[0] > 1000 && triangles.iter().all(|count| count.abs_diff(triangles[0]) < 10), "{triangles:?}");
}

#[test]
fn no_background_shows_through_the_ground() {
    let mut checked = 0;
    for seed in 0..24 {
        let random = &mut Rng::with_seed(seed);
        let dem = if seed % 4 == 0 { landscape(300) } else { awkward_grid(random, false) };
        let mut renderer = renderer(&dem, "screen");
        let ([east, north], heights) = (dem.layout().extent(), renderer.terrain().terrain().statistics());
        let eye = [east * random.f64(), north * random.f64(), heights.max + 0.3 * east.min(north)];
        let view = TestCamera::new(eye, [east / 2.0, north / 2.0, heights.min - 1.0]);
        let mut settings = with_tolerance([1.0, 12.0][random.usize(..2)]);
        settings.geomorph = seed % 2 == 1;
        let (picture, _) = renderer.picture(&view.camera(), &settings).unwrap();

        // A ray that comes down to the lowest height within the terrain's outline has met the ground.
        let corners = [[0.0, 0.0], [east, 0.0], [east, north], [0.0, north]]
            .map(|[x, y]| DVec3::new(x, y, heights.min) - view.eye);
        let forward = (view.target - view.eye).normalize();
        let right = forward.cross(DVec3::Z).normalize();
        for (at, pixel) in picture.rgba.chunks(4).enumerate() {
            let [x, y] = [(at % 320) as f64 - 159.5, 119.5 - (at / 320) as f64];
            let ray = (120.0 * 3f64.sqrt() * forward + x * right + y * right.cross(forward)).normalize();
            if (0..4).all(|side| corners[(side + 1) % 4].cross(corners[side]).normalize().dot(ray) > 1e-3) {
                assert_eq!(pixel[3], 255, "seed {seed}, pixel {at}");
                checked += 1;
            }
        }
    }
    assert!(checked > 300_000, "{checked}");
}

#[test]
fn a_vast_plain_has_no_gap_under_a_low_camera() {
    let plain = hqterrain::Dem::from_heights(257, 257, [4000.0; 2], vec![0.0; 257 * 257]).unwrap();
    let view = TestCamera::new([500_300.0, 400_700.0, 1.0], [900_000.0, 900_000.0, -90_000.0]);
    let (picture, report) = renderer(&plain, "screen").picture(&view.camera(), &with_tolerance(1.0)).unwrap();
    assert!(picture.rgba.chunks(4).skip(320 * 100).all(|pixel| pixel[3] == 255));
    assert!(report.triangles < 1000, "{report:?}");
}
