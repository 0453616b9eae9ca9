import { freePort } from '../../infra/ports.js';

/** Below the ports that any system hands out by itself. */
const [FIRST, COUNT] = [10_000, 20_000];
/** Test files run side by side, each in a process of its own, so each begins in another place. */
const APART = 50;

let next = process.pid * APART;

/**
 * A free port for a server that starts later, or starts again. One that the system chose could meanwhile go to
 * any other process that asks for a port.
 */
export async function sparePort(): Promise<number> {
  for (;;) {
    const port = FIRST + (next++ % COUNT);
    if ((await freePort(port)) === port) return port;
  }
}
