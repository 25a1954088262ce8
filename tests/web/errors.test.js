// Each failure gets a message in the page that says what to do.

import assert from "node:assert/strict";
import { truncateSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { file, folder, native, run } from "./support/files.js";
import { Server } from "./support/server.js";
import { PLAIN, Viewer, site, store } from "./support/viewer.js";

/** What Chromium itself says of a request that fails. */
const expected = /Failed to load resource|blocked by CORS policy/;

native("build synthetic:1025 -o terrain.hqt");

test("no WebGPU", async (t) => {
  const viewer = await Viewer.open(t, "", { before: () => delete Navigator.prototype.gpu });
  assert.match(await viewer.failure(), /has no WebGPU.*Open the page in/);
});

test("no adapter", async (t) => {
  const viewer = await Viewer.open(t, "", { before: () => (GPU.prototype.requestAdapter = async () => null) });
  assert.match(await viewer.failure(), /no graphics adapter.*Turn on graphics acceleration/);
});

test("a program that cannot be downloaded", async (t) => {
  site.intercept = (request, response) => request.url.endsWith(".wasm") && response.writeHead(503).end();
  t.after(() => (site.intercept = () => false));
  const viewer = await Viewer.open(t, "", { expected });
  assert.match(await viewer.failure(), /reload the page[^]*HTTP 503/);
});

test("an exception that nothing catches", async (t) => {
  const before = () => {
    GPUDevice.prototype.createPipelineLayout = () => {
      throw new TypeError("<b>planted</b> fault");
    };
  };
  const viewer = await Viewer.open(t, PLAIN, { before, expected: /planted|RefCell|unreachable/ });
  assert.match(await viewer.failure(), /met a fault[^]*TypeError: <b>planted<\/b> fault/);
  assert.ok(await viewer.page.getByText("Try to go on").isHidden());
});

test("a rejected promise, after which the viewer can go on", async (t) => {
  const viewer = await Viewer.open(t, PLAIN, { expected: /planted/ });
  const { tolerance } = await viewer.settled();
  // The browser reports no rejection in a script that the test's driver runs, so the page's server provides it.
  site.intercept = (request, response) =>
    request.url.endsWith("planted.js") &&
    response.writeHead(200, { "Content-Type": "text/javascript" }).end('Promise.reject(new Error("planted"))');
  t.after(() => (site.intercept = () => false));
  await viewer.page.addScriptTag({ url: "planted.js" });
  assert.match(await viewer.failure(), /Error: planted/);
  await viewer.page.getByText("Try to go on").click();
  await viewer.page.mouse.click(500, 300);
  await viewer.press("]");
  await viewer.settled((frame) => frame.tolerance === 2 * tolerance);
});

test("a link whose texture is missing opens its terrain", async (t) => {
  const viewer = await Viewer.open(t, `${PLAIN}&texture=missing.png`, { expected });
  await viewer.says(/missing\.png.*HTTP 404/);
  assert.equal((await viewer.settled()).terrain, "sample");
});

test("messages name the panel's fields, or before the start the link's parameters", async (t) => {
  const viewer = await Viewer.open(t, `${PLAIN}&z-scale=2&allow-large`);
  await viewer.says(/link cannot set "Allow very large grids".*see Terrain in the panel/);
  await viewer.settled();
  writeFileSync(file("two.csv"), "x,y,foo,bar\n0,0,1,5\n5,0,2,6\n0,5,3,7\n5,5,4,8\n");
  await viewer.drop("two.csv");
  await viewer.says(/two\.csv is read with "Z scale" 2 \(see Terrain in the panel\)/);
  await viewer.says(/name one with "Variable".*see Terrain in the panel/);

  const refused = await Viewer.open(t, `z-scale=2&terrain=${store.url}terrain.hqt`);
  assert.match(await refused.failure(), /^the link's `z-scale` does not apply/);
  const malformed = await Viewer.open(t, "param=radius");
  assert.match(await malformed.failure(), /give each its own param/);
});

test("a refused cross-origin request", async (t) => {
  const withoutHeaders = await Server.start(folder);
  t.after(() => withoutHeaders.close());
  const viewer = await Viewer.open(t, `terrain=${withoutHeaders.url}terrain.hqt?token=secret`, { expected });
  const message = await viewer.failure();
  assert.match(message, /terrain\.hqt.*CORS.*Access-Control-Allow-Origin/);
  assert.doesNotMatch(message, /secret/);
});

test("a missing file, and the way from there to the sample", async (t) => {
  const viewer = await Viewer.open(t, "terrain=missing.hqt", { expected });
  assert.match(await viewer.failure(), /some\/folder\/missing\.hqt.*HTTP 404.*check the address/);
  await viewer.page.getByText("Open the sample terrain").click();
  await viewer.page.waitForFunction(() => document.title.startsWith("sample"));
});

test("a server that fails while pages stream, and then comes back", async (t) => {
  store.intercept = (request, response) =>
    !request.headers.range.startsWith("bytes=0-") && response.writeHead(503).end();
  t.after(() => (store.intercept = () => false));
  const viewer = await Viewer.open(t, `${PLAIN}&terrain=${store.url}terrain.hqt&tolerance=1`, { expected });
  assert.equal((await viewer.says(/HTTP 503[^]*stays coarse/)).terrain, "terrain.hqt");
  store.intercept = () => false;
  // The pages are tried again although the user does nothing.
  await viewer.settled((frame) => frame.tolerance_met && frame.messages.length === 0);
});

test("files that are too large or damaged leave the terrain as it is", async (t) => {
  writeFileSync(file("huge.tif"), "II*\0");
  truncateSync(file("huge.tif"), 300 << 20);
  run("gdal_create", "-outsize 9000 9000 -ot Int16 -burn 5 -co COMPRESS=DEFLATE -co TILED=YES wide.tif");
  writeFileSync(file("damaged.asc"), "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n4 5\n");
  const viewer = await Viewer.open(t, PLAIN);
  const { triangles } = await viewer.settled();
  for (const [name, message] of [
    ["huge.tif", /^huge\.tif.*too large.*256 MiB.*hqterrain build/],
    ["wide.tif", /too large.*9000x9000.*8193x8193.*hqterrain build/],
    ["damaged.asc", /damaged\.asc/],
  ]) {
    await viewer.drop(name);
    await viewer.says(message);
  }
  await viewer.settled((frame) => frame.terrain === "sample" && frame.triangles === triangles);
});

test("a lost device is started again, and it is said if that fails", async (t) => {
  const before = () => {
    const request = GPUAdapter.prototype.requestDevice;
    GPUAdapter.prototype.requestDevice = async function (descriptor) {
      return (window.device = await request.call(this, descriptor));
    };
  };
  const viewer = await Viewer.open(t, PLAIN, { before });
  const { triangles } = await viewer.settled();
  await viewer.page.evaluate(() => window.device.destroy());
  await viewer.says(/device was restarted/);
  await viewer.settled((frame) => frame.triangles === triangles);
  assert.ok(await viewer.page.locator("#notice").isHidden());

  await viewer.page.evaluate(() => {
    GPU.prototype.requestAdapter = async () => null;
    window.device.destroy();
  });
  assert.match(await viewer.failure(), /device was lost[^]*Reload the page/);
});
