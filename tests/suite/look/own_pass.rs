//! A renderer with a pass of its own draws the picture that it draws in a host's pass, with less memory.

use glam::dcamera::rh::proj::directx;
use hqterrain::wgpu::{TextureFormat, TextureUsages};
use hqterrain::{Camera, Look, Material, Renderer, Settings, Shading, Target};

use super::deferred::{count_pixels, from_outside, hills, looking};
use super::hosts::{camera, target};
use super::{max_difference, mean_difference, with_look};
use crate::embedding::{SIZE, attachment, bytes, read_back, record};
use crate::scenes::{GPU, upload};

fn with_own_pass(mut target: Target) -> Target {
    target.has_own_pass = true;
    target
}

fn frame(renderer: &mut Renderer, format: TextureFormat, camera: &Camera, settings: &Settings) -> Vec<u8> {
    let (mut encoder, picture) =
        (GPU.device.create_command_encoder(&Default::default()), attachment(format, 1, TextureUsages::COPY_SRC));
    renderer.prepare(&mut encoder, camera, settings).unwrap();
    renderer.draw_to_texture(&mut encoder, &picture, None).unwrap();
    let pixels = read_back(&mut encoder, &picture);
    GPU.queue.submit([encoder.finish()]);
    bytes(&pixels)
}

fn flooded(has_sky: bool) -> Settings {
    with_look(1.0, |look| {
        *look = Look::scenic();
        (look.sky, look.water_level) = (has_sky, Some(120.0));
    })
}

#[test]
fn the_ground_the_sides_and_the_sky_are_those_of_a_hosts_pass() {
    let terrain = upload(&hills());
    let perspective = directx::perspective(1.0, 1.5, 2e4, 1.0);
    let views = [
        ("outside", from_outside(), perspective),
        ("orthographic", from_outside(), directx::orthographic(-1500.0, 1500.0, -1000.0, 1000.0, 2e4, 1.0)),
        ("from the north-east", looking([2500.0, 2000.0, 500.0], [900.0, 700.0, 0.0]), perspective),
        ("from above", looking([1000.0, 300.0, 700.0], [1000.0, 900.0, 0.0]), perspective),
        (
            "with a near far plane",
            looking([1000.0, 100.0, 600.0], [1000.0, 700.0, 0.0]),
            directx::perspective(1.0, 1.5, 750.0, 1.0),
        ),
        ("in a valley", looking([800.0, 100.0, 130.0], [900.0, 900.0, 150.0]), perspective),
        ("along a side", looking([-2.0, -900.0, 200.0], [0.0, 700.0, 100.0]), perspective),
        ("beside and below", looking([2600.0, 1900.0, -100.0], [900.0, 700.0, 200.0]), perspective),
    ];
    use TextureFormat::{Bgra8Unorm, Depth32Float, Rgba8UnormSrgb};
    for (format, sample_count) in [(Rgba8UnormSrgb, 4), (Bgra8Unorm, 4), (Rgba8UnormSrgb, 1)] {
        let target = target(format, Depth32Float, sample_count);
        let [mut in_host_pass, mut in_own_pass] =
            [target, with_own_pass(target)].map(|target| Renderer::new(&terrain, target).unwrap());
        for ((name, view, projection), has_sky) in views.into_iter().flat_map(|view| [(view, true), (view, false)]) {
            let (camera, settings) = (camera(view, projection), flooded(has_sky));
            let mut encoder = GPU.device.create_command_encoder(&Default::default());
            let expected = record(&mut encoder, &mut in_host_pass, target, &camera, &settings, 0.0);
            GPU.queue.submit([encoder.finish()]);
            let (expected, found) = (bytes(&expected), frame(&mut in_own_pass, format, &camera, &settings));

            let case = format!("{name}, {target:?}, sky {has_sky}");
            assert!(count_pixels(&found, &found, |pixel, _| pixel[3] == 255) > 2000, "{case}");
            // Each draw rounds its own share of alpha, so their sum can be off by one.
            let other_coverage = count_pixels(&found, &expected, |one, other| one[3].abs_diff(other[3]) > 1);
            // A few pixels differ along edges, because a host's pass shades partial pixels for each sample, and has
            // only one depth for a pixel where the ground meets a side.
            let other_color = count_pixels(&found, &expected, |one, other| max_difference(one, other) > 24);
            let mean = mean_difference(&found, &expected);
            assert!(
                other_coverage == 0 && other_color < 100 && mean < 0.2,
                "{case}: {other_coverage} {other_color} {mean}"
            );
            assert!(!has_sky || found.chunks(4).all(|pixel| pixel[3] == 255), "{case}");
        }
    }
}

#[test]
fn every_way_of_shading_works_and_keeps_only_its_own_attachments() {
    let format = TextureFormat::Rgba8UnormSrgb;
    let with_samples = |sample_count| with_own_pass(target(format, TextureFormat::Depth32Float, sample_count));
    let mut renderer = Renderer::new(&upload(&hills()), with_samples(4)).unwrap();
    let camera = camera(from_outside(), directx::perspective(1.0, 1.5, 1.0, 2e4));
    let draw = |renderer: &mut Renderer, shading, change: &dyn Fn(&mut Look)| {
        let mut settings = with_look(1.0, change);
        settings.shading = shading;
        let picture = frame(renderer, format, &camera, &settings);
        (picture, renderer.shading().unwrap(), renderer.memory() / u64::from(SIZE[0] * SIZE[1]))
    };
    let (deferred, shading, bytes_per_pixel) = draw(&mut renderer, Shading::Auto, &|_| {});
    assert_eq!((shading, bytes_per_pixel), (Shading::Deferred, 20));
    let (forward, shading, bytes_per_pixel) = draw(&mut renderer, Shading::Forward, &|_| {});
    assert!(shading == Shading::Forward && bytes_per_pixel <= 32);
    assert!(forward != deferred && mean_difference(&forward, &deferred) < 0.5);
    assert_eq!(draw(&mut renderer, Shading::Deferred, &|look| look.wireframe = true).1, Shading::Forward);
    assert_eq!(draw(&mut renderer, Shading::Deferred, &|look| look.frozen = Some(camera)).1, Shading::Deferred);

    renderer.set_target(with_samples(1));
    let (jagged, _, bytes_per_pixel) = draw(&mut renderer, Shading::Auto, &|_| {});
    assert!(bytes_per_pixel == 5 && jagged.chunks(4).all(|pixel| [0, 255].contains(&pixel[3])));
    renderer.set_target(with_samples(4));
    assert_eq!(draw(&mut renderer, Shading::Auto, &|_| {}).0, deferred);

    let source = "fn material(surface: Surface) -> vec3f { return vec3f(fwidth(surface.height)); }";
    renderer.set_material(Some(&Material::new("test", source).unwrap())).unwrap();
    assert_eq!(draw(&mut renderer, Shading::Deferred, &|_| {}).1, Shading::Forward);
}

#[test]
fn a_texture_that_does_not_suit_the_frame_is_refused_with_the_cause() {
    use TextureFormat::{Rgba8UnormSrgb, Rgba16Float};
    let mut renderer = Renderer::new(&upload(&hills()), Target::default()).unwrap();
    let overview = |renderer: &Renderer, size| Camera::overview(renderer.terrain().terrain(), size).unwrap();
    for (has_own_pass, size, format, sample_count, cause) in [
        (false, SIZE, Rgba8UnormSrgb, 1, "`has_own_pass`"),
        (true, [64, 32], Rgba8UnormSrgb, 1, "the camera's size is 64x32"),
        (true, SIZE, Rgba8UnormSrgb, 4, "4 samples per pixel"),
        (true, SIZE, Rgba16Float, 1, "Rgba16Float"),
        (true, SIZE, TextureFormat::Rgba8Unorm, 1, "in the target's format"),
    ] {
        renderer.set_target(if has_own_pass { with_own_pass(Target::default()) } else { Target::default() });
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        renderer.prepare(&mut encoder, &overview(&renderer, size), &Settings::default()).unwrap();
        let texture = attachment(format, sample_count, TextureUsages::empty());
        let message = renderer.draw_to_texture(&mut encoder, &texture, None).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
