/** A loopback TCP proxy that can fail the way a network does. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { LOOPBACK } from '../../contract/config.js';

export interface Proxy {
  port: number;
  /** Drops every connection, and each new one at once. */
  cut(): void;
  /** Keeps connections open and forwards nothing. What was sent meanwhile arrives late, on `heal`. */
  stall(): void;
  heal(): void;
  close(): Promise<void>;
}

export async function startProxy(targetPort: number): Promise<Proxy> {
  const sockets = new Set<Socket>();
  let state: 'open' | 'cut' | 'stalled' = 'open';
  let held: (() => void)[] = [];
  const inTurn = (act: () => void) => void (state === 'stalled' ? held.push(act) : act());

  function forward(from: Socket, to: Socket): void {
    sockets.add(from);
    from.on('data', (bytes) => inTurn(() => to.write(bytes)));
    // A stalled network does not pass on a close either.
    from.on('close', () => (sockets.delete(from), inTurn(() => to.destroySoon())));
    from.on('error', () => undefined);
  }

  // It listens on while cut, so that no other process can take the port.
  const server = createServer({ noDelay: true }, (near) => {
    if (state === 'cut') return void near.destroy();
    const far = connect({ host: LOOPBACK, port: targetPort, noDelay: true });
    forward(near, far);
    forward(far, near);
  });
  await once(server.listen(0, LOOPBACK), 'listening');

  function cut(): void {
    state = 'cut';
    held = [];
    for (const socket of sockets) socket.destroy();
  }
  return {
    port: (server.address() as AddressInfo).port,
    cut,
    stall: () => void (state = 'stalled'),
    heal() {
      state = 'open';
      for (const act of held.splice(0)) act();
    },
    async close() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
