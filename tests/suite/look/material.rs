//! A host's own material.

use hqterrain::program::standalone_material;
use hqterrain::wgpu::util::DeviceExt;
use hqterrain::{Error, Material, Renderer, Target, wgpu};

use super::{TopView, grid, max_difference, with_look};
use crate::scenes::{GPU, upload, with_tolerance};

/// It declares names that are ours, and one that hides a built-in function.
const PROBE: &str = "
    struct DrawUniforms { field: u32 }
    @group(2) @binding(0) var<uniform> uniforms: DrawUniforms;
    const terrain = 1000.0;
    fn saturate(light: vec3f) -> vec3f { return pow((light + 0.055) / 1.055, vec3f(2.4)); }
    fn shade(surface: Surface) -> vec3f {
        switch uniforms.field {
            case 0u: { return surface.position / terrain; }
            case 1u: { return 0.5 + 0.5 * surface.normal; }
            case 2u: { return vec3f(surface.uv, surface.height / terrain); }
            default: { return vec3f(0.5 + surface.from_eye.xy / terrain, surface.sunlight); }
        }
    }
    fn material(surface: Surface) -> vec3f { return saturate(shade(surface)); }";

#[test]
fn a_material_gets_the_surface_and_its_own_bindings() {
    let dem = grid([65; 2], 10.0, |x, _| 100.0 + 0.375 * x);
    let (view, mut renderer) = (TopView::of(&dem, 640), Renderer::new(&upload(&dem), Target::default()).unwrap());
    let mut settings = with_tolerance(1.0);
    settings.exaggeration = 2.0;
    let plain = view.draw(&mut renderer, &settings);

    let ty = wgpu::BindingType::Buffer { ty: Default::default(), has_dynamic_offset: false, min_binding_size: None };
    let entries =
        &[wgpu::BindGroupLayoutEntry { binding: 0, visibility: wgpu::ShaderStages::FRAGMENT, ty, count: None }];
    let layout = GPU.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
    let probe = Material::new("probe", PROBE).unwrap();
    let expected = [[0.2, 0.5, 0.35], [0.2, 0.5, 0.9], [20.5 / 65.0, 14.5 / 65.0, 0.175], [0.38, 0.68, 1.0]];
    for (field, expected) in (0u32..).zip(expected) {
        let (contents, usage) = (&[field; 4].map(u32::to_le_bytes).concat(), wgpu::BufferUsages::UNIFORM);
        let buffer = GPU.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage });
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
        let group = GPU.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &layout, entries });
        renderer.set_material(Some(&probe.clone().with_bindings(&layout, &group))).unwrap();
        let pixel = view.at(&view.draw(&mut renderer, &settings), [200.0, 500.0]);
        assert!(
            max_difference(&pixel, &expected.map(|value: f32| (255.0 * value).round() as u8)) <= 1,
            "{field}: {pixel:?}"
        );
    }

    // Without its bindings it is refused, and the one before stays. All else can be drawn around it.
    let before = view.draw(&mut renderer, &settings);
    assert!(matches!(renderer.set_material(Some(&probe)), Err(Error::Gpu(message)) if message.contains("probe")));
    assert_eq!(view.draw(&mut renderer, &settings), before);
    let busy = with_look(1.0, |look| (look.wireframe, look.sky, look.water_level) = (true, true, Some(150.0)));
    assert_eq!(view.at(&view.draw(&mut renderer, &busy), [500.0, 400.0])[2], 255);
    renderer.set_material(None).unwrap();
    assert_eq!(view.draw(&mut renderer, &settings), plain);
}

#[test]
fn an_error_in_a_material_is_reported_with_its_line_and_column() {
    let function = "fn material(surface: Surface) -> vec3f { return surface.color; }";
    for (source, message) in [
        ("fn material(s: Surface) -> vec3f {\r\n  return s.colour;\r\n}".to_owned(), "m.wgsl:2:12: "),
        ("fn material(s: Surface) -> vec3f { return uniforms.sun_direction; }".into(), "`uniforms`"),
        (
            "fn material(s: Surface) -> vec4f { return vec4f(); }".into(),
            "must be `fn material(surface: Surface) -> vec3f`",
        ),
        ("fn colour(s: Surface) -> vec3f { return vec3f(); }".into(), "m.wgsl:1:4: there is no function `material`"),
        (String::new(), "there is no function `material`"),
        (format!("{function}\n@group(1) @binding(0) var<uniform> tint: vec4f;"), "must be in `@group(2)`"),
        (format!("{function}\n@fragment fn main() {{}}"), "m.wgsl:2:2: a material cannot have entry points"),
        (format!("{function}\nstruct Surface {{ color: vec3f }}"), "`Surface` is given"),
        (format!("override gain = 2.0;\n{function}"), "cannot have overrides"),
    ] {
        let result = Material::new("m.wgsl", &source);
        assert!(matches!(&result, Err(Error::Shader(text)) if text.contains(message)), "{source}: {result:?}");
    }
}

#[test]
fn only_a_standalone_material_has_its_loops_limited_and_its_bindings_refused() {
    let dem = grid([17; 2], 10.0, |_, _| 0.0);
    let (view, mut renderer) = (TopView::of(&dem, 64), Renderer::new(&upload(&dem), Target::default()).unwrap());
    // The ground is red if the loop has run to its end, and green if it was left after 512 iterations.
    let counting = "fn material(surface: Surface) -> vec3f {
        var count = 0;
        while count < 1000 { count++; }
        return vec3f(f32(count == 1000), f32(count == 512), 0.0);
    }";
    let materials = [Material::new("m", counting), standalone_material("m", counting)];
    for (material, expected) in materials.into_iter().zip([[255, 0], [0, 255]]) {
        renderer.set_material(Some(&material.unwrap())).unwrap();
        assert_eq!(view.at(&view.draw(&mut renderer, &with_tolerance(1.0)), [80.0, 80.0])[..2], expected);
    }

    let too_long = counting.to_owned() + &" ".repeat(1 << 20);
    for (source, cause) in [(PROBE, "m:3:6: this material cannot have bindings"), (&too_long, "at most 1 MiB")] {
        let message = standalone_material("m", source).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn render_and_profile_draw_the_material_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |body: &str| {
        std::fs::write(folder.path().join("m.wgsl"), format!("fn material(surface: Surface) -> vec3f {{\n{body}\n}}"))
            .unwrap()
    };
    let run = |command: &str| {
        crate::program::run(folder.path(), &format!("{command} synthetic:65 --size 64x48 --material m.wgsl"))
    };
    write("return vec3f(1.0, 0.0, 0.0);");
    run("render -o a.png --haze 0 --samples 1 --no-shadows").ok();
    assert_eq!(image::open(folder.path().join("a.png")).unwrap().into_rgb8()[(32, 24)].0, [255, 0, 0]);
    // A black ground on a black background is the same picture whatever the mesh.
    write("return vec3f(0.0);");
    assert_eq!(run("profile --frames 1 --warm-up 1 --tolerance 50 --measure --json").json()["psnr_db"], 100.0);
    write("return nope;");
    run("render -o a.png").fails(1, "m.wgsl:2:8");
}
