import { connect, type TLSSocket } from 'node:tls';
import { expect } from 'vitest';
import type { JtapiEvent } from '../../contract/jtapi.js';
import { gatewayFrameSchema, type Frame, type GatewayFrame, type LinkCredentials } from '../../contract/link.js';

/** `session` asks to resume an earlier TLS session, which skips the check of certificates. */
export type PeerCredentials = Partial<LinkCredentials> & { session?: Buffer };

/** An upper bound for a busy machine, on which a snapshot of a thousand lines is slow. */
const PATIENCE_MS = 45_000;

let requestCount = 0;

/** A connector reduced to a socket, so that tests can break rules that the real one keeps. */
export class Peer {
  readonly frames: GatewayFrame[] = [];
  readonly closed: Promise<void>;
  tlsSession?: Buffer;
  private readonly socket: TLSSocket;
  private readonly taken = new Set<GatewayFrame>();
  private heartbeats?: NodeJS.Timeout;

  constructor(port: number, credentials: PeerCredentials) {
    this.socket = connect({ host: '127.0.0.1', port, ...credentials });
    this.socket.on('session', (session: Buffer) => (this.tlsSession = session));
    let rest = '';
    this.socket.setNoDelay(true).setEncoding('utf8');
    this.socket.on('data', (chunk: string) => {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop() ?? '';
      for (const line of lines) this.frames.push(gatewayFrameSchema.parse(JSON.parse(line)));
    });
    // Refusals are judged by `closed` and by the frames that came before it.
    this.socket.on('error', () => undefined);
    this.closed = new Promise((resolve) => this.socket.on('close', () => resolve(clearInterval(this.heartbeats))));
  }

  send(frame: object | string): void {
    this.socket.write(`${typeof frame === 'string' ? frame : JSON.stringify(frame)}\n`);
  }

  keepAlive(): void {
    if (!this.socket.destroyed) this.heartbeats = setInterval(() => this.send({ type: 'heartbeat' }), 500);
  }

  stopReading(): void {
    this.socket.pause();
  }

  readAgain(): void {
    this.socket.resume();
  }

  close(): Promise<void> {
    this.socket.destroy();
    return this.closed;
  }

  all<Type extends GatewayFrame['type']>(type: Type): Frame<Type>[] {
    return this.frames.filter((frame) => frame.type === type) as Frame<Type>[];
  }

  /** The first frame that fits and has not been returned before. */
  async next<Type extends GatewayFrame['type']>(
    type: Type,
    fits: (frame: Frame<Type>) => boolean = () => true,
  ): Promise<Frame<Type>> {
    const find = () => this.all(type).find((frame) => !this.taken.has(frame as GatewayFrame) && fits(frame));
    await expect.poll(find, { interval: 2, timeout: PATIENCE_MS, message: `no "${type}" frame came` }).toBeDefined();
    const frame = find()!;
    this.taken.add(frame as GatewayFrame);
    return frame;
  }

  request(op: string, args: object = {}, fields: Partial<Frame<'request'>> = {}): Promise<Frame<'reply'>> {
    const { id = `request-${++requestCount}` } = fields;
    this.send({ type: 'request', id, fingerprint: 'same', deadline: Date.now() + PATIENCE_MS, op, args, ...fields });
    return this.next('reply', (reply) => reply.id === id);
  }

  /** One round trip that makes no frame: whatever the gateway had sent before it has now arrived. */
  async sync(): Promise<number> {
    return (await this.request('recall')).lastSeq;
  }

  /** Waits for frame `seq`, and gives the events of the frames above `after` up to it. */
  async eventsUpTo(seq: number, after = 0): Promise<JtapiEvent[]> {
    await expect.poll(() => this.seqs.at(-1) ?? 0, { interval: 2 }).toBeGreaterThanOrEqual(seq);
    return this.all('events')
      .filter((frame) => frame.seq > after && frame.seq <= seq)
      .flatMap((frame) => frame.events as JtapiEvent[]);
  }

  get seqs(): number[] {
    return this.all('events').map((frame) => frame.seq);
  }
}
