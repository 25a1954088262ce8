// @ts-check
// Downloads the program and starts it. All else is in Rust, from `src/bin/hqterrain/viewer/page.rs` on.

const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
const message = /** @type {HTMLElement} */ (document.getElementById("message"));
const progress = /** @type {HTMLProgressElement} */ (document.getElementById("progress"));

/**
 * Fetches the program, and moves the progress bar as it arrives.
 * @returns {Promise<Response>}
 */
async function download() {
  const response = await fetch("hqterrain_bg.wasm");
  if (!response.ok || !response.body) {
    throw new Error(`hqterrain_bg.wasm: HTTP ${response.status}`);
  }
  const counter = new TransformStream({
    transform(chunk, controller) {
      progress.value += chunk.length;
      controller.enqueue(chunk);
    },
  });
  // Not every server knows this type, without which the browser could not compile while it downloads.
  return new Response(response.body.pipeThrough(counter), { headers: { "Content-Type": "application/wasm" } });
}

// A browser does not load the page again for a link that differs only in its fragment. This listener is here, and not
// in the program, so that it also works after the program has failed to start, as it does on a damaged link.
addEventListener("hashchange", () => location.reload());

message.textContent = "Loading the viewer…";
try {
  const [program, response] = await Promise.all([import("./hqterrain.js"), download()]);
  await program.default({ module_or_path: response });
} catch (error) {
  notice.className = "failed";
  message.textContent = `The viewer could not be loaded. Check the connection, and reload the page.\n\n${error}`;
}

export {};
