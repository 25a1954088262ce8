// Overlays, data and ramps, from links and from dropped files.

import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, difference, file, nativeRender, run } from "./support/files.js";
import { Viewer, store } from "./support/viewer.js";

copyFileSync(join(ROOT, "assets/jacksboro.tif"), file("dem.tif"));
run("gdaldem", "slope -s 111120 dem.tif slope.tif");
writeFileSync(file("colors.txt"), "0% 20 60 200\n100% 250 240 40\n");
const ring = "[[-84.3,36.55],[-84.2,36.55],[-84.2,36.62],[-84.3,36.55]]";
const features = [
  `{"type":"Feature","properties":{"fill":"#0f0"},"geometry":{"type":"Polygon","coordinates":[${ring}]}}`,
  `{"type":"Feature","properties":{"name":"Camp"},"geometry":{"type":"Point","coordinates":[-84.3,36.62]}}`,
];
writeFileSync(file("park.geojson"), `{"type":"FeatureCollection","features":[${features}]}`);

const LOOK = "no-shadows&samples=1&tolerance=2&eye-lonlat=-84.25,36.45,9000&target-lonlat=-84.25,36.58";

test("a link's overlay, data and ramp give the native picture, and stay in the address", async (t) => {
  store.intercept = (_, response) => void response.setHeader("Access-Control-Expose-Headers", "Content-Range");
  const layers = (folder) => `overlay=${folder}park.geojson&data=${folder}slope.tif&ramp=${folder}colors.txt&legend`;
  const viewer = await Viewer.open(t, `${layers(store.url)}&${LOOK}&scale=1.5`);
  await viewer.settled();
  const expected = nativeRender("sample", `${layers("")}&${LOOK}&scale=1.5&size=640x400`).picture;
  assert.ok(difference(await viewer.picture(), expected) < 1.5);
  await viewer.page.waitForURL(/ramp=http.*colors\.txt&data=http.*slope\.tif&overlay=http.*park\.geojson/);
});

test("a dropped shapefile is drawn, with its files beside it or in a zip file", async (t) => {
  run("ogr2ogr", "-where name\tIS\tNULL -t_srs EPSG:32616 park.shp park.geojson");
  run("ogr2ogr", "park.shp.zip park.shp");
  const expected = nativeRender("sample", `overlay=park.shp&${LOOK}&size=640x400`).picture;
  for (const names of [["park.shp", "park.shx", "park.dbf", "park.prj"], ["park.shp.zip"]]) {
    const viewer = await Viewer.open(t, LOOK);
    const before = await viewer.settled();
    await viewer.drop(...names);
    const frame = await viewer.settled((frame) => frame.pictures > before.pictures);
    assert.deepEqual(frame.messages, before.messages);
    assert.ok(difference(await viewer.picture(), expected) < 1);
  }
});
