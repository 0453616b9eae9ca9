/** A local nats-server with JetStream. */
import { resolve } from 'node:path';
import { LOOPBACK } from '../contract/config.js';
import type { Child } from './child.js';
import { launch, type EngineOptions } from './engine.js';
import { findEngine } from './find-engine.js';
import { freePort } from './ports.js';

const USUAL_PORT = 4222;

export interface LocalNats extends Child {
  url: string;
  port: number;
}

export async function startNats(options: EngineOptions): Promise<LocalNats> {
  const dir = resolve(options.dataDir, 'nats');
  async function prepare(anyPort: boolean) {
    const port = await freePort(anyPort ? 0 : (options.port ?? USUAL_PORT));
    return {
      args: ['--addr', LOOPBACK, '--port', String(port), '--jetstream', '--store_dir', dir],
      // The server says this once it has recovered its streams and is listening.
      ready: (output: string) =>
        output.includes('Server is ready') ? { url: `nats://${LOOPBACK}:${port}`, port } : undefined,
    };
  }
  return launch({ name: 'NATS', program: await findEngine('nats', options), dir, prepare }, options);
}
