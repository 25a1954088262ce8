// Tests the ways in which Safari and phones differ. Chromium stands in for them, with some functions made stricter.

import assert from "node:assert/strict";
import { test } from "node:test";
import { PANEL } from "./support/panel.js";
import { PLAIN, Viewer, launch } from "./support/viewer.js";

/** Runs in the page. It notes in `calls` during which event the clipboard, the file picker or the focus is asked for. */
function noteGestures() {
  let current = null;
  for (const type of ["pointerup", "touchend", "keydown"]) {
    addEventListener(type, (event) => (current = event), { capture: true });
  }
  window.calls = [];
  const note = (name) => window.calls.push(`${name} in ${current?.eventPhase ? current.type : "no event"}`);
  Clipboard.prototype.writeText = async () => void note("copy");
  HTMLInputElement.prototype.click = () => note("picker");
  HTMLTextAreaElement.prototype.focus = function () {
    note("keyboard");
    HTMLElement.prototype.focus.call(this);
  };
}

const calls = (viewer) => viewer.page.evaluate(() => window.calls);

test("the clipboard and the file picker are asked for inside the user's gesture", async (t) => {
  const viewer = await Viewer.open(t, PLAIN, { before: noteGestures });
  await viewer.settled();
  await viewer.act((page) => page.mouse.click(...PANEL.copyLink));
  await viewer.says(/Copied the link/);
  await viewer.press("Control+c");
  await viewer.act((page) => page.mouse.click(...PANEL.open));
  await viewer.press("Control+o");
  const expected = ["copy in pointerup", "copy in keydown", "picker in pointerup", "picker in keydown"];
  assert.deepEqual(await calls(viewer), expected);
});

test("a link that could not be copied is not said to be", async (t) => {
  const before = () => (Clipboard.prototype.writeText = () => Promise.reject(new DOMException("", "NotAllowedError")));
  const viewer = await Viewer.open(t, PLAIN, { before });
  await viewer.settled();
  await viewer.press("Control+c");
  await viewer.says(/Nothing was copied/);
  assert.ok(viewer.frames.every((frame) => !frame.messages.includes("Copied the link.")));
});

test("the device's errors are shown without onuncapturederror, and an internal one does not end the page", async (t) => {
  const before = () => {
    delete GPUDevice.prototype.onuncapturederror;
    const pop = GPUDevice.prototype.popErrorScope;
    GPUDevice.prototype.popErrorScope = async function () {
      window.device = this;
      const error = await pop.call(this);
      return window.compilerFails ? new GPUInternalError("the compiler gave up") : error;
    };
  };
  const viewer = await Viewer.open(t, PLAIN, { before, size: [1100, 640], expected: /the device failed|CreateBuffer/ });
  const { triangles } = await viewer.settled();
  await viewer.page.evaluate(() => window.device.createBuffer({ size: 4, usage: 0 }));
  await viewer.press("]");
  await viewer.says(/the device failed: .*usage/i);
  await viewer.page.evaluate(() => {
    const error = new GPUInternalError("planted fault");
    window.device.dispatchEvent(new GPUUncapturedErrorEvent("uncapturederror", { error }));
  });
  await viewer.press("[");
  await viewer.says(/the device failed: planted fault/);

  await viewer.settled();
  await viewer.page.evaluate(() => (window.compilerFails = true));
  await viewer.press("F2");
  await viewer.page.keyboard.type("const mine = 1;");
  await viewer.says(/the compiler gave up[^]*last good shader stays/);
  assert.equal((await viewer.settled()).triangles, triangles);
  assert.match(`${(await viewer.download("Control+s")).bytes}`, /const mine = 1;/);
});

test("on a phone, a tap on a number raises the keyboard, which types into it", async (t) => {
  const browser = await launch();
  const context = await browser.newContext({ hasTouch: true, isMobile: true });
  const viewer = await Viewer.open(t, PLAIN, { context, size: [360, 640], before: noteGestures });
  t.after(() => browser.close());
  const { page } = viewer;
  const focused = () => page.evaluate(() => document.activeElement.id);
  for (const place of [PANEL.copyLink, PANEL.camera, PANEL.fieldOfView]) {
    await viewer.settled();
    await viewer.act(() => page.touchscreen.tap(...place));
    // The message that the link was copied covers the panel.
    await viewer.settled((frame) => frame.messages.length === 0);
  }
  assert.deepEqual([await calls(viewer), await focused()], [["copy in pointerup", "keyboard in touchend"], "keyboard"]);

  // An on-screen keyboard composes text and rewrites it, without any key.
  const devtools = await context.newCDPSession(page);
  await viewer.act(() => devtools.send("Input.imeSetComposition", { text: "79", selectionStart: 2, selectionEnd: 2 }));
  await viewer.act(() => devtools.send("Input.insertText", { text: "355" }));
  await viewer.press("Backspace");
  await viewer.press("Enter");
  await page.waitForFunction(() => location.search.includes("fov=35&"));
  assert.equal(await focused(), "viewer");
});
