import { listen, type Listener } from './listen.js';

/** Serves `GET /metrics` for Prometheus. */
export function serveMetrics(address: { host: string; port: number }, read: () => Promise<string>): Promise<Listener> {
  return listen(address, 'metrics', (request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') return void response.writeHead(404).end('There is only /metrics.\n');
    read().then(
      (text) => response.writeHead(200, { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' }).end(text),
      () => response.writeHead(500).end(),
    );
  });
}
