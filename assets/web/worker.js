// @ts-check
// Runs one request in an instance of the program of its own. See `src/bin/hqterrain/viewer/platform/web/worker.rs`.

import { initSync, run_request } from "./hqterrain.js";

self.onmessage = (/** @type {MessageEvent<[WebAssembly.Module, unknown]>} */ event) => {
  const [module, request] = event.data;
  initSync({ module });
  run_request(request);
};
