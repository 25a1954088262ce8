//! A texture that is paged: its own pixels, no seams, and a pool that is too small.

use std::time::{Duration, Instant};

use hqterrain::{BuildOptions, Coloring, GpuOptions, GpuTerrain, Material, Target, Terrain, Texture, build_hqt};

use super::*;
use crate::scenes::GPU;

fn texture([width, height]: [u32; 2], pixel: impl Fn(u32, u32) -> [u8; 4]) -> Texture {
    Texture::from_rgba(width, height, (0..width * height).flat_map(|at| pixel(at % width, at / width)).collect())
        .unwrap()
}

/// A pixel that has nothing to do with its neighbours.
fn noise(x: u32, y: u32) -> [u8; 4] {
    (fastrand::Rng::with_seed(u64::from(x) << 32 | u64::from(y)).u32(..) | 0xff).to_be_bytes()
}

/// A renderer that shows the texture's colours unlit, with so many bytes for them.
fn unlit(terrain: &Terrain, texture_memory: u64) -> Renderer {
    let mut options = GpuOptions::default();
    options.texture_memory = texture_memory;
    let on_device = GpuTerrain::new(&GPU.device, &GPU.queue, terrain, &options).unwrap();
    let mut renderer = Renderer::new(&on_device, Target::default()).unwrap();
    let material = Material::new("unlit", "fn material(surface: Surface) -> vec3f { return surface.color; }").unwrap();
    renderer.set_material(Some(&material)).unwrap();
    renderer
}

fn textured() -> Settings {
    with_look(1.0, |look| look.coloring = Coloring::Texture)
}

/// Level ground on which a texture of `size` pixels has one for each metre. Its edges are at -4 m.
fn ground_for(size: [u32; 2]) -> Dem {
    grid(size.map(|pixels| pixels / 8), 8.0, |_, _| 0.0)
}

fn stored(dem: &Dem, texture: Texture, folder: &tempfile::TempDir) -> Terrain {
    let (mut options, path) = (BuildOptions::default(), folder.path().join("a.hqt"));
    options.texture = Some(texture);
    build_hqt(dem, &path, &options).unwrap();
    Terrain::open(&[path], &Default::default()).unwrap()
}

#[test]
fn from_close_by_a_texture_wider_than_any_device_allows_shows_its_own_pixels() {
    // The texture is so wide that its finest pages are reached by the links of its page table.
    const SIZE: [u32; 2] = [66_000, 320];
    let mut renderer = unlit(&Terrain::new(&ground_for(SIZE)).unwrap(), 8 << 20);
    renderer.set_texture(Some(&texture(SIZE, noise))).unwrap();
    // Each view has a corner of four pages, and together they need more than the pool holds.
    for page in [1, 40, 257, 12, 64, 1] {
        let [left, top] = [256 * page - 32, 256 - 32];
        let center = DVec2::new(f64::from(left + 32), f64::from(SIZE[1] - top - 32)) - 4.0;
        let picture = TopView { center, meters: 64.0, pixels: 64 }.draw(&mut renderer, &textured());
        let expected: Vec<u8> = (0..64 * 64).flat_map(|at| noise(left + at % 64, top + at / 64)).collect();
        // The filter's weights have only a few bits.
        assert!(mean_difference(&picture.rgba, &expected) < 0.5, "page {page}");
    }
    let paging = renderer.texture_paging().unwrap();
    assert!(paging.uploaded > u64::from(paging.capacity) && paging.bytes <= 8 << 20, "{paging:?}");
}

#[test]
fn a_pattern_that_repeats_does_so_across_the_pages_of_every_level_even_as_jpeg() {
    const SIZE: [u32; 2] = [2048, 2048];
    let (dem, folder) = (ground_for(SIZE), tempfile::tempdir().unwrap());
    let pattern = |x: u32, y: u32| {
        let wave = |phase: u32| 100.0 + 80.0 * (f64::from(phase % 32) * std::f64::consts::TAU / 32.0).sin();
        let grain = noise(x % 32, y % 32)[0] / 16;
        [wave(x) as u8 + grain, wave(y) as u8 + grain, wave(x + y) as u8 + grain, 255]
    };
    let terrain = stored(&dem, texture(SIZE, pattern), &folder);
    assert!(std::fs::read(folder.path().join("a.hqt")).unwrap().windows(4).any(|bytes| bytes == b"JFIF"));
    let mut renderer = unlit(&terrain, 64 << 20);
    // The picture's pixels for 64 of the texture's, which in every level are whole blocks of JPEG. Most of these blend
    // two mip levels.
    for period in [130, 64, 46, 24, 14] {
        let view = TopView { center: DVec2::splat(1020.3), meters: 160.0 * 64.0 / f64::from(period), pixels: 160 };
        let picture = view.draw(&mut renderer, &textured());
        let at = |x: u32, y: u32| pixels(&picture)[(160 * y + x) as usize];
        assert!(pixels(&picture).iter().any(|pixel| max_difference(pixel, &at(0, 0)) > 60));
        for (x, y) in (0..160 - period).flat_map(|x| (0..160 - period).map(move |y| (x, y))) {
            let difference =
                max_difference(&at(x, y), &at(x + period, y)).max(max_difference(&at(x, y), &at(x, y + period)));
            assert!(difference <= 2, "{difference} at {x}, {y} with a period of {period}");
        }
    }
}

#[test]
fn over_hills_the_requested_pages_are_all_that_shading_reads() {
    const SIZE: [u32; 2] = [3000, 2000];
    let dem = grid([376, 251], 8.0, |x, y| 150.0 * (x / 170.0).sin() * (y / 130.0).sin());
    let (terrain, texture) = (Terrain::new(&dem).unwrap(), texture(SIZE, |x, y| noise(x / 3, y / 3)));
    let (mut whole, mut paged) = (unlit(&terrain, 256 << 20), unlit(&terrain, 24 << 20));
    whole.set_texture(Some(&texture)).unwrap();
    for (eye, target) in [
        ([300.0, 200.0, 170.0], [2000.0, 1500.0, 0.0]),
        ([1500.0, 1000.0, 500.0], [1500.0, 1000.0, 0.0]),
        ([2900.0, 1700.0, 160.0], [2700.0, 1500.0, 0.0]),
        ([-3000.0, -900.0, 2000.0], [1500.0, 1000.0, 0.0]),
    ] {
        // With a pool that is empty again.
        paged.set_texture(Some(&texture)).unwrap();
        let camera = Camera::look_at(eye, target, 70.0, [400, 300]).unwrap();
        let [expected, picture] = [&mut whole, &mut paged].map(|it| it.picture(&camera, &textured()).unwrap().0);
        if GPU.adapter.get_info().device_type == wgpu::DeviceType::Cpu {
            assert!(max_difference(&picture.rgba, &expected.rgba) <= 3, "from {eye:?}");
        }
        // The two pools keep a page in different places, and a hardware GPU may round a filter's weights to 1/256. In
        // dark pixels that is many steps of sRGB, so the bound for all devices is in linear light.
        let linear = |value: u8| (f32::from(value) / 255.0).powf(2.2);
        let differences = picture.rgba.iter().zip(&expected.rgba).map(|(a, b)| (linear(*a) - linear(*b)).abs());
        let largest = differences.fold(0.0, f32::max);
        assert!(largest <= 0.02, "off by {largest} from {eye:?}");
        assert!(!paged.is_refining());
        let paging = paged.texture_paging().unwrap();
        assert!(paging.resident < paging.capacity && paging.capacity < whole.texture_paging().unwrap().resident);
    }
}

#[test]
fn in_a_pool_that_is_too_small_the_whole_picture_gets_coarser_and_not_some_pages() {
    const SIZE: [u32; 2] = [1024, 1024];
    let stripes = texture(SIZE, |x, _| if x % 2 == 0 { [0, 0, 0, 255] } else { [255; 4] });
    let (terrain, view) =
        (Terrain::new(&ground_for(SIZE)).unwrap(), TopView { center: DVec2::splat(508.0), meters: 800.0, pixels: 800 });
    let share_of_gray = |texture_memory: u64| {
        let mut renderer = unlit(&terrain, texture_memory);
        renderer.set_texture(Some(&stripes)).unwrap();
        let picture = view.draw(&mut renderer, &textured());
        assert_eq!(renderer.texture_paging().unwrap().is_too_small, texture_memory < 10 << 20);
        pixels(&picture).iter().filter(|pixel| pixel[0].abs_diff(188) <= 2).count() as f64 / 800f64.powi(2)
    };
    // The smaller pool has room for half of the finest pages.
    assert_eq!([share_of_gray(16 << 20), share_of_gray(6 << 20)], [0.0, 1.0]);
}

#[test]
fn frames_load_the_imagery_of_a_file_and_a_damaged_page_is_reported() {
    const SIZE: [u32; 2] = [1024, 1024];
    let (dem, folder) = (ground_for(SIZE), tempfile::tempdir().unwrap());
    stored(&dem, texture(SIZE, noise), &folder);
    let path = folder.path().join("a.hqt");
    let mut bytes = std::fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&path, bytes).unwrap();
    let mut renderer = unlit(&Terrain::open(&[path], &Default::default()).unwrap(), 64 << 20);
    let (camera, deadline) = (TopView::of(&dem, 1024).camera(), Instant::now() + Duration::from_secs(120));
    while renderer.texture_paging().is_none() || renderer.is_refining() {
        assert!(Instant::now() < deadline, "{:?}", renderer.texture_paging());
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        renderer.prepare(&mut encoder, &camera, &textured()).unwrap();
        GPU.queue.submit([encoder.finish()]);
        hqterrain::poll_device(&GPU.device, wgpu::PollType::wait_indefinitely()).unwrap();
    }
    let paging = renderer.texture_paging().unwrap();
    let message = paging.error.unwrap();
    assert!(
        message.contains("imagery's page of mip level 0 over columns 768 to 1023 and rows 0 to 255 is damaged"),
        "{message}"
    );
    assert_eq!(paging.resident, paging.capacity - 1);
    assert_eq!(renderer.picture(&camera, &textured()).unwrap_err().to_string(), message);
}
