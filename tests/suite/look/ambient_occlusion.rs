//! Ambient occlusion darkens what sees little sky, and sky light shows the ground in shadow.

use hqterrain::{Coloring, GpuOptions, GpuTerrain, Material, Renderer, Settings, Target, Terrain};

use super::{TopView, grid, max_difference, mean_difference, pixels, with_look};
use crate::scenes::{GPU, landscape, renderer, upload};

fn occluded() -> Settings {
    with_look(1.0, |look| (look.ambient_occlusion, look.shadows, look.sun_elevation) = (true, true, 0.0))
}

#[test]
fn the_floor_of_a_valley_gets_the_light_of_the_sky_that_it_sees() {
    // Two valleys with level floors run north through a plateau. Their walls have slopes of 1 and of 0.25.
    let valley =
        |from_middle: f64, slope: f64| (slope * (from_middle.abs() - 20.0)).clamp(0.0, 600.0 * slope) - 600.0 * slope;
    let dem = grid([513; 2], 10.0, |x, _| valley(x - 1280.0, 1.0) + valley(x - 3200.0, 0.25));
    let (view, mut renderer) = (TopView::of(&dem, 512), Renderer::new(&upload(&dem), Target::default()).unwrap());
    // The target encodes this as sRGB, so a byte is the light itself.
    let light =
        "fn material(surface: Surface) -> vec3f { return pow((2.0 * surface.light + 0.055) / 1.055, vec3f(2.4)); }";
    renderer.set_material(Some(&Material::new("light", light).unwrap())).unwrap();
    let mut settings = occluded();
    settings.look.shadows = false;
    for exaggeration in [1.0, 0.5] {
        settings.exaggeration = exaggeration;
        let picture = view.draw(&mut renderer, &settings);
        let [steep, gentle, plateau] = [1280.0, 3200.0, 4800.0].map(|x| f32::from(view.at(&picture, [x, 2500.0])[1]));
        for (light, slope) in [(steep, 1.0), (gentle, 0.25)] {
            let horizons =
                (0..360).map(|azimuth| (slope * exaggeration * (azimuth as f32).to_radians().cos().abs()).atan());
            let visible = horizons.map(|elevation| 1.0 - elevation.sin()).sum::<f32>() / 360.0;
            assert!((light / plateau - visible).abs() < 0.06, "{light} / {plateau} for {visible}");
        }
    }
}

#[test]
fn ground_in_shadow_keeps_its_form() {
    // Gentle hills lie in the shadow of a wall to their west.
    let dem = grid([257; 2], 10.0, |x, y| if x < 30.0 { 900.0 } else { 25.0 * (x / 70.0).sin() * (y / 60.0).sin() });
    let view = TopView { meters: 800.0, center: [2000.0, 1280.0].into(), pixels: 80 };
    let [without, with] = [false, true].map(|ambient_occlusion| {
        let mut settings = occluded();
        let look = &mut settings.look;
        (look.coloring, look.ambient_occlusion) = (Coloring::Height, ambient_occlusion);
        (look.sun_azimuth, look.sun_elevation) = (270.0, 10.0);
        let picture = view.draw(&mut renderer(&dem, "vertical"), &settings);
        let greens = pixels(&picture).iter().map(|pixel| pixel[1]);
        (greens.clone().max().unwrap(), greens.clone().max().unwrap() - greens.min().unwrap())
    });
    assert!(with.0 > without.0 + 10 && with.1 > without.1 + 3, "brightness and contrast: {with:?} {without:?}");
}

#[test]
fn a_plain_is_not_occluded_by_its_borders_or_holes() {
    let dem = grid([300, 140], 10.0, |x, y| if (x - 900.0).hypot(y - 700.0) < 200.0 { f64::NAN } else { 50.0 });
    let picture = TopView::of(&dem, 300).draw(&mut renderer(&dem, "vertical"), &occluded());
    let ground: Vec<_> = pixels(&picture).iter().filter(|pixel| pixel[3] > 0).collect();
    assert!(ground.len() > 30_000 && ground[0][1] > 60);
    assert!(ground.iter().all(|pixel| max_difference(*pixel, ground[0]) <= 1));
}

#[test]
fn a_page_is_shaded_alike_whichever_slot_it_comes_to() {
    let dem = landscape(1025);
    let (terrain, mut renderer) = (Terrain::new(&dem).unwrap(), renderer(&dem, "screen"));
    let whole = TopView::of(&dem, 128);
    let views =
        [0.2, 1.0, 1.8, 0.2].map(|share| TopView { center: share * whole.center, meters: 0.1 * whole.meters, ..whole });
    let mut settings = occluded();
    // Slopes then come from the heights, as they do in a pool that has no room for slope pages.
    (settings.look.shadows, settings.look.coloring) = (false, Coloring::Slope);
    let expected = views.map(|view| view.draw(&mut renderer, &settings).rgba);

    let mut options = GpuOptions::default();
    options.memory = renderer.terrain().memory() / 5;
    renderer.set_terrain(&GpuTerrain::new(&GPU.device, &GPU.queue, &terrain, &options).unwrap()).unwrap();
    for (view, expected) in views.iter().zip(&expected) {
        let difference = mean_difference(&view.draw(&mut renderer, &settings).rgba, expected);
        assert!(difference < 0.02, "{difference}");
    }
}
