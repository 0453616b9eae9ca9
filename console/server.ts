/** The HTTP API. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Trunkline } from '../client/client.js';
import { TrunklineError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import { listen, type Listener } from './listen.js';

export interface ConsoleOptions {
  host: string;
  port: number;
  token: string;
  sites: Trunkline[];
  log: Log;
}

type Answer = [status: number, body: object];

const refusal = (status: number, code: string, message: string): Answer => [status, { error: { code, message } }];

const ROUTES = new Map<string, (sites: Trunkline[]) => Promise<object>>([
  ['/healthz', () => Promise.resolve({ ok: true })],
  // Any query will do: a connector answers one only while it is linked and CUCM is in service.
  [
    '/readyz',
    (sites) => Promise.all(sites.map((site) => site.command('get_line', { line: '-' }))).then(() => ({ ok: true })),
  ],
  [
    '/v1/calls',
    async (sites) => {
      const lists = await Promise.all(
        sites.map(async (site) => (await site.calls()).map((call) => ({ site: site.site, ...call }))),
      );
      return { calls: lists.flat() };
    },
  ],
]);

/** Compares digests, so that the time taken tells nothing of the token or its length. */
function hasToken(request: IncomingMessage, token: string): boolean {
  const digest = (text: string) => createHash('sha256').update(text).digest();
  const given = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
  return timingSafeEqual(digest(given), digest(token));
}

async function answer(request: IncomingMessage, { token, sites, log }: ConsoleOptions): Promise<Answer> {
  const [path = ''] = (request.url ?? '').split('?');
  if (path.startsWith('/v1') && !hasToken(request, token)) {
    return refusal(401, 'unauthorized', 'send the header "Authorization: Bearer <token>"');
  }
  const route = ROUTES.get(path);
  if (!route) return refusal(404, 'not_found', `there is ${[...ROUTES.keys()].join(', ')}`);
  if (request.method !== 'GET' && request.method !== 'HEAD') return refusal(405, 'method_not_allowed', 'use GET');
  try {
    return [200, await route(sites)];
  } catch (error) {
    if (error instanceof TrunklineError) return refusal(503, 'unavailable', error.message);
    log.error({ path, err: error }, 'a request failed');
    return refusal(500, 'internal', 'see the log');
  }
}

export function startConsole(options: ConsoleOptions): Promise<Listener> {
  return listen(options, 'http', (request, response) => {
    void answer(request, options).then(([status, body]) => {
      const extra = { 401: { 'WWW-Authenticate': 'Bearer' }, 405: { Allow: 'GET, HEAD' } }[status];
      response.writeHead(status, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store', ...extra });
      response.end(JSON.stringify(body));
    });
  });
}
