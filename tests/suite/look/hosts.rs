//! The look on a host's own targets, and through its own projections.

use glam::dcamera::{lh, rh};
use glam::{DMat4, DVec3};
use hqterrain::wgpu::TextureFormat;
use hqterrain::{Camera, Error, Look, Renderer, Settings, Target};

use super::{grid, mean_difference, with_look};
use crate::embedding::{SIZE, bytes, record};
use crate::scenes::{GPU, landscape, upload};

pub fn target(color_format: TextureFormat, depth_format: TextureFormat, sample_count: u32) -> Target {
    let mut target = Target::default();
    (target.color_format, target.depth_format, target.sample_count) = (color_format, depth_format, sample_count);
    target
}

fn frame(renderer: &mut Renderer, target: Target, camera: &Camera, settings: &Settings, far_depth: f32) -> Vec<u8> {
    let mut encoder = GPU.device.create_command_encoder(&Default::default());
    let pixels = record(&mut encoder, renderer, target, camera, settings, far_depth);
    GPU.queue.submit([encoder.finish()]);
    bytes(&pixels)
}

pub fn camera(view: DMat4, projection: DMat4) -> Camera {
    Camera::from_matrices(view.to_cols_array_2d(), projection.to_cols_array_2d(), SIZE).unwrap()
}

#[test]
fn every_kind_of_target_and_projection_gives_the_same_colors() {
    let terrain = upload(&landscape(129));
    let ([east, north], heights) = (terrain.terrain().layout().extent(), terrain.terrain().statistics());
    let (eye, at) =
        (DVec3::new(-0.2 * east, -0.3 * north, heights.max + 0.2 * north), DVec3::new(east, north, heights.min));
    let settings = with_look(1.0, |look| {
        *look = Look::scenic();
        look.water_level = Some((0.6 * heights.min + 0.4 * heights.max) as f32);
    });
    let fov = 60f64.to_radians();
    let draw = |target, camera, far_depth| {
        frame(&mut Renderer::new(&terrain, target).unwrap(), target, &camera, &settings, far_depth)
    };
    let expected = draw(Target::default(), Camera::look_at(eye.into(), at.into(), 60.0, SIZE).unwrap(), 0.0);
    assert!(expected.chunks(4).all(|pixel| pixel[3] == 255));

    let usual = camera(rh::view::look_at_mat4(eye, at, DVec3::Z), rh::proj::directx::perspective(fov, 1.5, 20.0, 1e5));
    let unorm = draw(target(TextureFormat::Rgba8Unorm, TextureFormat::Depth24Plus, 1), usual, 1.0);
    assert!(mean_difference(&unorm, &expected) < 0.3, "{}", mean_difference(&unorm, &expected));

    // A left-handed camera sees a mirror image, in which triangles wind the other way.
    let mirror = camera(
        lh::view::look_at_mat4(eye, at, DVec3::Z),
        lh::proj::directx::perspective_infinite_reverse(fov, 1.5, 1.0),
    );
    let floats = draw(target(TextureFormat::Rgba16Float, TextureFormat::Depth32Float, 1), mirror, 0.0);
    let byte = |bits: &[u8]| {
        (255.0 * (1.055 * half::f16::from_le_bytes([bits[0], bits[1]]).to_f32().powf(1.0 / 2.4) - 0.055)).round() as u8
    };
    let rows = floats.chunks(8 * SIZE[0] as usize);
    let encoded: Vec<_> =
        rows.flat_map(|row| row.chunks(8).rev()).flat_map(|pixel| pixel.chunks(2).map(byte)).collect();
    assert!(mean_difference(&encoded, &expected) < 0.6, "{}", mean_difference(&encoded, &expected));
}

#[test]
fn water_and_level_ground_never_z_fight_even_in_a_coarse_depth_buffer() {
    let terrain = upload(&grid([65; 2], 16_000.0, |_, _| 1234.5));
    let target = target(TextureFormat::Rgba8UnormSrgb, TextureFormat::Depth16Unorm, 4);
    let mut renderer = Renderer::new(&terrain, target).unwrap();
    for (altitude, level) in [(1.0, 1234.5), (300.0, 1234.5), (300.0, 1234.4), (2e5, 1234.5), (2e5, 1234.4)] {
        let eye = DVec3::new(5e5, 4e5, 1234.5 + altitude);
        let view = rh::view::look_to_mat4(eye, DVec3::new(0.3, 1.0, -0.8).normalize(), DVec3::Z);
        let camera = camera(view, rh::proj::directx::perspective(0.5, 1.5, 0.01 * altitude, 1e7));
        let picture =
            frame(&mut renderer, target, &camera, &with_look(1.0, |look| look.water_level = Some(level)), 1.0);
        let blue = picture.chunks(4).filter(|pixel| u32::from(pixel[2]) > u32::from(pixel[0]) + 25).count();
        assert_eq!(blue, if level == 1234.5 { picture.len() / 4 } else { 0 }, "{altitude} m above, flooded to {level}");
    }
}

#[test]
fn a_target_that_the_device_refuses_is_an_error() {
    let terrain = upload(&landscape(17));
    let camera = Camera::overview(terrain.terrain(), SIZE).unwrap();
    for (refused, cause) in [
        (target(TextureFormat::Rgba8Uint, TextureFormat::Depth32Float, 1), "Rgba8Uint"),
        (target(TextureFormat::Bc1RgbaUnorm, TextureFormat::Depth32Float, 1), "Bc1RgbaUnorm"),
        (target(TextureFormat::Rgba8Unorm, TextureFormat::Stencil8, 1), "has no depth"),
        (target(TextureFormat::Rgba8Unorm, TextureFormat::Depth32Float, 3), "3 samples"),
        (target(TextureFormat::Rgba8Unorm, TextureFormat::Depth32Float, 0), "0 samples"),
    ] {
        let result =
            Renderer::new(&terrain, refused).and_then(|mut renderer| renderer.reframe(&camera, &Settings::default()));
        assert!(matches!(&result, Err(Error::Gpu(message)) if message.contains(cause)), "{result:?}");
    }
}
