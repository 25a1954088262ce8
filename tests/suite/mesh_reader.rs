//! Reads back the mesh files that the product writes, sharing no code with it.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec3, Vec3};
use serde_json::Value;

/// What a mesh file holds, with z up.
#[derive(Default)]
pub struct MeshFile {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    /// With (0, 0) in the south-west.
    pub texture_coordinates: Vec<[f32; 2]>,
    pub triangles: Vec<[u32; 3]>,
    /// All the text of the file, as it is written: its header, its comments or its JSON.
    pub words: String,
    /// A GLB's texture.
    pub image: Vec<u8>,
}

fn parse_all<T>(bytes: &[u8], parse: fn([u8; 4]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().copied().map(parse).collect()
}

fn vectors(floats: &[f32]) -> Vec<Vec3> {
    floats.chunks(3).map(Vec3::from_slice).collect()
}

/// The triangles that a strip draws, without the degenerate ones.
pub fn unstrip(strip: &[u32]) -> Vec<[u32; 3]> {
    let wound = |(at, three): (usize, &[u32])| [three[at % 2], three[1 - at % 2], three[2]];
    strip.windows(3).enumerate().map(wound).filter(|[a, b, c]| a != b && b != c && c != a).collect()
}

/// The same triangles, each rotated to start at its lowest index.
pub fn canonical(triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
    triangles.iter().map(|&[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect()
}

impl MeshFile {
    pub fn read(path: &Path) -> Self {
        let bytes = std::fs::read(path).unwrap();
        match path.extension().unwrap().to_ascii_lowercase().to_str().unwrap() {
            "ply" => Self::ply(&bytes),
            "obj" => Self::obj(str::from_utf8(&bytes).unwrap()),
            "stl" => Self::stl(&bytes),
            _ => Self::glb(&bytes),
        }
    }

    fn ply(bytes: &[u8]) -> Self {
        let (header, body) = bytes.split_at(bytes.windows(12).position(|end| end == b"\nend_header\n").unwrap() + 12);
        let mut file = Self { words: String::from_utf8(header.to_vec()).unwrap(), ..Self::default() };
        assert!(file.words.starts_with("ply\nformat binary_little_endian 1.0\n"));
        let after = |start: &'static str| file.words.lines().filter_map(move |line| line.strip_prefix(start));
        let count = |start| after(start).next().map(|count| count.parse::<usize>().unwrap());
        let names: Vec<&str> = after("property float ").collect();
        let (vertices, faces) = body.split_at(4 * names.len() * count("element vertex ").unwrap());
        for values in parse_all(vertices, f32::from_le_bytes).chunks(names.len()) {
            let from = |first| names.iter().position(|name| *name == first).map(|at| &values[at..]);
            file.positions.extend(from("x").map(Vec3::from_slice));
            file.normals.extend(from("nx").map(Vec3::from_slice));
            file.texture_coordinates.extend(from("s").map(|values| [values[0], values[1]]));
        }
        if let Some(count) = count("element face ") {
            assert_eq!(faces.len(), 13 * count);
            assert!(faces.chunks(13).all(|face| face[0] == 3));
            file.triangles =
                faces.chunks(13).map(|face| parse_all(&face[1..], u32::from_le_bytes).try_into().unwrap()).collect();
        } else {
            let list = parse_all(faces, u32::from_le_bytes);
            assert_eq!((count("element tristrips "), list[0] as usize), (Some(1), list.len() - 1));
            file.triangles = list[1..].split(|&index| index == u32::MAX).flat_map(unstrip).collect();
        }
        file
    }

    fn obj(text: &str) -> Self {
        let mut file = Self::default();
        for line in text.lines() {
            let (kind, rest) = line.split_once(' ').unwrap();
            let floats = || rest.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f32>>();
            let corner = |corner: &str| {
                let numbers: Vec<u32> = corner.split('/').map(|number| number.parse().unwrap()).collect();
                assert!(numbers.iter().all(|number| *number == numbers[0]));
                numbers[0] - 1
            };
            match kind {
                "v" => file.positions.push(Vec3::from_slice(&floats())),
                "vn" => file.normals.push(Vec3::from_slice(&floats())),
                "vt" => file.texture_coordinates.push(floats().try_into().unwrap()),
                "f" => file.triangles.push(rest.split(' ').map(corner).collect::<Vec<_>>().try_into().unwrap()),
                "#" | "o" | "mtllib" | "usemtl" => file.words += &format!("{line}\n"),
                _ => panic!("not OBJ: {line}"),
            }
        }
        file
    }

    /// Joins vertices by position, as a slicer does.
    fn stl(bytes: &[u8]) -> Self {
        let mut file = Self { words: String::from_utf8(bytes[..80].to_vec()).unwrap(), ..Self::default() };
        assert!(!file.words.starts_with("solid"), "it would pass for ASCII STL");
        assert_eq!(bytes.len(), 84 + 50 * parse_all(&bytes[80..84], u32::from_le_bytes)[0] as usize);
        let mut numbers = HashMap::new();
        for facet in bytes[84..].chunks(50) {
            let [normal, a, b, c] = vectors(&parse_all(facet, f32::from_le_bytes)).try_into().unwrap();
            assert!(normal.dot((b - a).cross(c - a).normalize()) > 0.999);
            file.triangles.push([a, b, c].map(|position| {
                *numbers.entry(position.to_array().map(f32::to_bits)).or_insert_with(|| {
                    file.positions.push(position);
                    file.positions.len() as u32 - 1
                })
            }));
        }
        file
    }

    fn glb(bytes: &[u8]) -> Self {
        let head = parse_all(&bytes[..16], u32::from_le_bytes);
        assert_eq!((&bytes[..4], head[1], head[2] as usize, head[3] % 4), (&b"glTF"[..], 2, bytes.len(), 0));
        let (json, binary) = bytes[20..].split_at(head[3] as usize);
        let document: Value = serde_json::from_slice(json).unwrap();
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        let view = |owner: &Value| {
            let view = &document["bufferViews"][number(&owner["bufferView"])];
            &binary[8 + number(&view["byteOffset"])..][..number(&view["byteLength"])]
        };
        let primitive = &document["meshes"][0]["primitives"][0];
        let floats = |name: &str| match primitive["attributes"].get(name) {
            Some(accessor) => parse_all(view(&document["accessors"][number(accessor)]), f32::from_le_bytes),
            None => Vec::new(),
        };
        let z_up = |name| vectors(&floats(name)).into_iter().map(|at| Vec3::new(at.x, -at.z, at.y)).collect();
        let indices = parse_all(view(&document["accessors"][number(&primitive["indices"])]), u32::from_le_bytes);
        Self {
            positions: z_up("POSITION"),
            normals: z_up("NORMAL"),
            texture_coordinates: floats("TEXCOORD_0").chunks(2).map(|at| [at[0], 1.0 - at[1]]).collect(),
            triangles: indices.as_chunks().0.to_vec(),
            words: str::from_utf8(json).unwrap().trim_end().to_owned(),
            image: document.get("images").map(|images| view(&images[0]).to_vec()).unwrap_or_default(),
        }
    }

    pub fn corners(&self) -> impl Iterator<Item = [Vec3; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|vertex| self.positions[vertex as usize]))
    }

    /// The minimum and maximum corners of the mesh's bounding box.
    pub fn bounds(&self) -> [Vec3; 2] {
        [Vec3::min, Vec3::max].map(|extreme| self.positions.iter().copied().reduce(extreme).unwrap())
    }

    /// Asserts that the mesh is a closed manifold with consistent winding, and returns its signed volume.
    #[track_caller]
    pub fn closed_volume(&self) -> f64 {
        let mut next_around = HashMap::new();
        for [vertex, from, to] in self.triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]) {
            assert!(next_around.insert([vertex, from], to).is_none(), "two triangles run along an edge one way");
        }
        let mut fans = 0;
        while let Some(&[vertex, first]) = next_around.keys().next() {
            let mut at = first;
            while let Some(next) = next_around.remove(&[vertex, at]) {
                at = next;
            }
            assert_eq!(at, first, "an edge is open");
            fans += 1;
        }
        assert_eq!(fans, self.positions.len(), "parts touch at a vertex");
        let volume = |corners: [Vec3; 3]| {
            let [a, b, c] = corners.map(DVec3::from);
            assert!((b - a).cross(c - a).length() > 0.0, "a triangle has no area");
            a.dot(b.cross(c)) / 6.0
        };
        self.corners().map(volume).sum()
    }
}
