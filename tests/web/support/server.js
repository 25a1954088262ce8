// A static web server on loopback, with range requests and no special headers.

import { once } from "node:events";
import { createServer } from "node:http";
import send from "send";

export class Server {
  /** The path and the Range header of each request so far, and the bytes that were sent for it. */
  requests = [];
  /** It may answer a request by itself, and then returns true. */
  intercept = () => false;

  /** Serves `folder` under the path `prefix`, with these headers on each response. */
  static async start(folder, { prefix = "/", headers = {} } = {}) {
    const server = new Server();
    server.http = createServer((request, response) => {
      const path = new URL(request.url, "http://localhost").pathname;
      const record = { method: request.method, path, range: request.headers.range, bytes: 0 };
      server.requests.push(record);
      response.on("finish", () => (record.bytes = Number(response.getHeader("Content-Length") ?? 0)));
      Object.entries(headers).forEach(([name, value]) => response.setHeader(name, value));
      if (server.intercept(request, response)) return;
      if (!path.startsWith(prefix)) return response.writeHead(404).end();
      send(request, path.slice(prefix.length - 1), { root: folder }).pipe(response);
    });
    await once(server.http.listen(0, "127.0.0.1"), "listening");
    server.url = `http://127.0.0.1:${server.http.address().port}${prefix}`;
    return server;
  }

  close() {
    this.http.closeAllConnections();
    this.http.close();
  }
}
