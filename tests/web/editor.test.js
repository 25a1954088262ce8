// The editor of the error shader, and links.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { difference, file, native, nativeTriangles } from "./support/files.js";
import { PLAIN, Viewer, store } from "./support/viewer.js";

const SIZE = [1100, 640];

/** A shader whose error is in metres, times `factor` on its third line. */
const scaled = (factor) =>
  `@range(0, 9) override gain: f32 = 1;
fn node_error(node: Node, view: View) -> f32 {
    return gain * ${factor} * node.error;
}
`;

/** A material of one colour, which is given on its second line. */
const flat = (color) => `fn material(surface: Surface) -> vec3f {\n    return vec3f(${color});\n}\n`;

const pack = (source) => deflateSync(source).toString("base64url");
const fragment = (source) => `#shader=${pack(source)}`;

const clipboard = (viewer) => viewer.page.evaluate(() => navigator.clipboard.readText());

async function pasteOverAll(viewer, text) {
  await viewer.page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await viewer.press("Control+a");
  await viewer.press("Control+v");
}

test("the mesh follows an edit, and a broken edit is marked while the last good shader stays", async (t) => {
  const viewer = await Viewer.open(t, `${PLAIN}&tolerance=64`, { size: SIZE });
  const { eye } = await viewer.settled();
  await viewer.press("F2");
  await pasteOverAll(viewer, scaled("1.0"));
  const [coarse, fine] = [64, 16].map((meters) => nativeTriangles("sample", meters));
  await viewer.settled((frame) => frame.triangles === coarse);

  for (const key of ["ArrowUp", "ArrowUp", "End", "Backspace"]) await viewer.press(key);
  await viewer.page.keyboard.type(" * 4.0;");
  await viewer.settled((frame) => frame.triangles === fine);

  await viewer.press("Backspace");
  await viewer.page.keyboard.type(" * wasd;");
  await viewer.says(/^screen:3:\d+:.*wasd[^]*last good shader stays/);
  const frame = await viewer.settled();
  assert.deepEqual([frame.triangles, frame.eye], [fine, eye]);
  const asksBeforeLeaving = () => !dispatchEvent(new Event("beforeunload", { cancelable: true }));
  assert.ok(await viewer.page.evaluate(asksBeforeLeaving));
  const { name, bytes } = await viewer.download("Control+s");
  assert.deepEqual([name, `${bytes}`], ["screen-1.wgsl", scaled("1.0").replace("error;", "error * 4.0 * wasd;")]);
  assert.ok(!(await viewer.page.evaluate(asksBeforeLeaving)));
});

test("a copied link and a reload restore the terrain, the camera, the look and the shader", async (t) => {
  native("build synthetic:257 -o linked.hqt");
  const viewer = await Viewer.open(t, `${PLAIN}&terrain=${store.url}linked.hqt&tolerance=30`, { size: SIZE });
  await viewer.settled();
  await viewer.press("F2");
  await pasteOverAll(viewer, scaled("2.0"));
  for (const key of ["F2", "m", "2", "+"]) await viewer.press(key);
  const triangles = nativeTriangles("linked.hqt", 15);
  const frame = await viewer.settled((frame) => frame.triangles === triangles);
  const picture = await viewer.picture();
  await viewer.press("Control+c");
  await viewer.says(/Copied the link/);
  const link = await clipboard(viewer);

  await viewer.page.waitForFunction(() => location.search.includes("wireframe") && location.hash !== "");
  const eye = new URL(link).searchParams.get("eye");
  await viewer.page.waitForFunction((eye) => new URLSearchParams(location.search).get("eye") === eye, eye);
  viewer.page.once("dialog", (dialog) => dialog.accept());
  await viewer.page.reload();
  viewer.frames = [];
  assert.equal((await viewer.settled()).triangles, triangles);
  assert.ok(difference(await viewer.picture(), picture) < 0.2);

  const restored = await Viewer.open(t, link, { size: SIZE });
  const again = await restored.settled();
  assert.deepEqual([again.terrain, again.triangles, again.messages], [frame.terrain, triangles, []]);
  assert.ok(difference(await restored.picture(), picture) < 0.2);
});

test("a shader and a material open by their URLs, which the address keeps", async (t) => {
  writeFileSync(file("mine.wgsl"), scaled("1.0"));
  writeFileSync(file("red.wgsl"), flat("1, 0, 0"));
  const shaders = `error-shader=${store.url}mine.wgsl&param=gain=2&material=${store.url}red.wgsl`;
  const viewer = await Viewer.open(t, `${PLAIN}&haze=0&${shaders}&tolerance=64`);
  assert.equal((await viewer.settled()).triangles, nativeTriangles("sample", 32));
  const { data } = await viewer.picture();
  assert.ok(data.includes(Buffer.from([255, 0, 0, 255, 255, 0, 0, 255])));

  await viewer.press("]");
  await viewer.page.waitForFunction(() => location.search.includes("tolerance=128"));
  assert.ok(decodeURIComponent(viewer.page.url()).endsWith(shaders), viewer.page.url());
});

test("a link's shader cannot loop for ever, or declare a binding", async (t) => {
  const endless = "fn node_error(node: Node, view: View) -> f32 { var x = 2.0; while x > 1.0 { x += 1.0; } return x; }";
  await (await Viewer.open(t, PLAIN + fragment(endless))).says(/mesh is coarse.*loop/);

  const viewer = await Viewer.open(t, PLAIN + fragment(`@group(0) @binding(0) var<storage> x: f32;\n${scaled("1.0")}`));
  await viewer.says(/:1:[^]*last good shader stays/);
  await viewer.settled();
});

test("what only the browser's compiler refuses is shown at its line too", async (t) => {
  const source = scaled("select(1.0, 2.0, node.level > 2u && node.size > 1.0 || node.hole_edge)");
  const material = flat("f32(surface.height > 1.0 && surface.height < 2.0 || surface.sunlight > 0.5)");
  const link = `${PLAIN}${fragment(source)}&material=${pack(material)}`;
  const viewer = await Viewer.open(t, link, { expected: /mixing '&&' and '\|\|'/ });
  await viewer.says(/^material.wgsl:2:\d+: mixing [^]*last good material stays/);
  await viewer.says(/^shader.wgsl:3:\d+: mixing .*\n +3 \| +return gain/);
  await viewer.settled();
});

test("after a damaged link, the whole link opens in the same tab", async (t) => {
  const link = `${PLAIN}&tolerance=64${fragment(scaled("2.0"))}`;
  const viewer = await Viewer.open(t, link.slice(0, -9));
  assert.match(await viewer.failure(), /damaged or cut short/);
  await viewer.page.goto(viewer.page.url() + link.slice(-9));
  await viewer.page.locator("#notice").waitFor({ state: "hidden" });
  assert.equal((await viewer.settled()).triangles, nativeTriangles("sample", 32));
});

test("a link's text stays text", async (t) => {
  const markup = "<img id=injected src=x>";
  const viewer = await Viewer.open(t, `tolerance=${encodeURIComponent(markup)}`);
  assert.ok((await viewer.failure()).includes(markup));
  assert.equal(await viewer.page.locator("#injected").count(), 0);

  const other = await Viewer.open(t, "terrain=javascript:alert(1)");
  assert.match(await other.failure(), /only http\(s\) URLs/);
});
