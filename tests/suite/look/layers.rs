//! Ramps, data layers and the unlit look, and pictures that are drawn in tiles or for their distances.

use hqterrain::program::{distances, tile_of};
use hqterrain::{Camera, Coloring, DataLayer, DataRaster, Legend, Look, Ramp, Renderer, SeaLevel, Target, Texture};

use super::{TopView, grid, max_difference, own_target, pixels, with_look};
use crate::scenes::{landscape, upload};

#[test]
fn unlit_ground_has_exactly_the_colours_of_the_legend() {
    // The slope is steep enough for bare rock, and goes below 0 like a sea floor.
    let dem = grid([101; 2], 10.0, |x, _| 2.0 * x - 500.0);
    let (view, mut renderer) = (TopView::of(&dem, 100), Renderer::new(&upload(&dem), Target::default()).unwrap());
    let file = Ramp::parse("steps", "-9000 blue\n500 blue\n500 red\n9000 red").unwrap();
    for ramp in [None, Some(Ramp::named("viridis").unwrap()), Some(file)] {
        let settings = with_look(1.0, |look| {
            *look = Look::scenic();
            (look.unlit, look.ramp) = (true, ramp);
        });
        let (picture, legend) =
            (view.draw(&mut renderer, &settings), Legend::new(renderer.terrain().terrain(), &settings).unwrap());
        assert_eq!(legend.range(), [-500.0, 1500.0]);
        for east in [15.0, 305.0, 495.0, 505.0, 985.0] {
            let (found, expected) = (view.at(&picture, [east, 505.0]), legend.color_at(2.0 * east as f32 - 500.0));
            assert!(max_difference(&found, &expected) <= 1, "{found:?} is not {expected:?} at {east}");
        }
    }
}

#[test]
fn a_ramp_covers_all_heights_unless_a_sea_level_is_stated() {
    let terrain = upload(&grid([11; 2], 10.0, |x, _| x - 50.0));
    let colors = |sea_level| {
        let settings = with_look(1.0, |look| {
            (look.coloring, look.sea_level, look.ramp) = (Coloring::Height, sea_level, Ramp::named("gray").ok());
        });
        let legend = Legend::new(terrain.terrain(), &settings).unwrap();
        [-50.0, 0.0, 50.0].map(|height| legend.color_at(height))
    };
    assert_eq!(colors(SeaLevel::Auto), [[0; 3], [128; 3], [255; 3]]);
    assert_eq!(colors(SeaLevel::At(0.0)), [[0x12, 0x28, 0x4f], [0; 3], [255; 3]]);
}

#[test]
fn data_colours_the_ground_through_its_ramp_over_an_image() {
    let dem = grid([100; 2], 10.0, |x, _| 0.1 * x);
    let (view, mut renderer) = (TopView::of(&dem, 99), Renderer::new(&upload(&dem), Target::default()).unwrap());
    renderer.set_texture(Some(&Texture::from_rgba(1, 1, vec![0, 200, 0, 255]).unwrap())).unwrap();
    // The quarters have the values 0 and 10 in the north, and 20 and nothing in the south.
    let value = |at: usize| [0.0, 10.0, 20.0, f32::NAN][at % 40 / 20 + 2 * (at / 800)];
    let mut layer = DataLayer::new(DataRaster::from_values(40, 40, (0..1600).map(value).collect()).unwrap());
    layer.ramp = Ramp::parse("ramp", "0% 0 0 200\n100% 200 0 0").unwrap();
    let mut quarters = |layer: &DataLayer| {
        let settings = with_look(1.0, |look| {
            (look.coloring, look.unlit, look.data) = (Coloring::Texture, true, Some(layer.clone()))
        });
        assert_eq!(Legend::new(renderer.terrain().terrain(), &settings).unwrap().range(), layer.range);
        let picture = view.draw(&mut renderer, &settings);
        [[250.0, 750.0], [750.0, 750.0], [250.0, 250.0], [750.0, 250.0]].map(|at| view.at(&picture, at))
    };
    assert_eq!(quarters(&layer), [[0, 0, 200, 255], [100, 0, 100, 255], [200, 0, 0, 255], [0, 200, 0, 255]]);
    layer.range = [5.0, 10.0];
    assert_eq!(quarters(&layer)[..3], [[0, 0, 200, 255], [200, 0, 0, 255], [200, 0, 0, 255]]);
    layer.opacity = 0.5;
    assert!(max_difference(&quarters(&layer)[0], &[0, 100, 100]) < 10);
}

#[test]
fn tiles_join_into_the_whole_picture() {
    let mut renderer = Renderer::new(&upload(&landscape(513)), own_target(4)).unwrap();
    let [east, north] = renderer.terrain().terrain().layout().extent();
    let top = renderer.terrain().terrain().statistics().max;
    let camera =
        Camera::look_at([0.2 * east, -0.1 * north, top], [0.5 * east, 0.5 * north, 0.0], 50.0, [330, 210]).unwrap();
    // The tolerance is so large that a tile with a mesh of its own would show.
    let settings = with_look(6.0, |look| *look = Look::scenic());
    let whole = renderer.picture(&camera, &settings).unwrap().0;
    for origin @ [left, top] in [[0, 0], [110, 70], [220, 70], [110, 140], [0, 140]] {
        let tile = renderer.picture(&tile_of(&camera, origin, [110, 70]), &settings).unwrap().0;
        let differs = |(at, pixel): (u32, &[u8; 4])| {
            max_difference(pixel, &pixels(&whole)[((top + at / 110) * 330 + left + at % 110) as usize]) > 3
        };
        let different = (0..).zip(pixels(&tile)).filter(|pixel| differs(*pixel)).count();
        assert!(different < 20, "{different} pixels at {origin:?}");
    }
}

#[test]
fn distances_are_those_of_each_pixels_ray_to_the_ground_or_the_water() {
    let mut renderer = Renderer::new(&upload(&grid([65; 2], 100.0, |_, _| 0.0)), Target::default()).unwrap();
    let camera = Camera::look_at([3200.0, 0.0, 100.0], [3200.0, 500.0, 100.0], 90.0, [41, 41]).unwrap();
    for (water_level, drop) in [(None, 100.0), (Some(60.0), 40.0)] {
        let found = distances(&mut renderer, &camera, &with_look(1.0, |look| look.water_level = water_level)).unwrap();
        assert!(found[..41 * 21].iter().all(|distance| *distance == f32::INFINITY));
        for [x, y] in [[20, 40], [0, 30], [33, 22]] {
            let ray = glam::Vec3::new(x as f32 - 20.0, y as f32 - 20.0, 20.5);
            // A rasteriser may round vertices to a sixteenth of a pixel.
            assert!((found[41 * y + x] / (drop / ray.y * ray.length()) - 1.0).abs() < 0.01, "{}", found[41 * y + x]);
        }
    }
}
