/** Checks any implementation of the gateway's end of docs/link.md from outside, over TLS on 127.0.0.1. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { MARK_EVENT, SNAPSHOT_END_EVENT } from '../../contract/jtapi.js';
import { HANDSHAKE_MS, LINK_VERSION, MAX_FRAME_BYTES, SILENCE_MS, type LinkCredentials } from '../../contract/link.js';
import { createLinkCertificates } from '../../infra/certificates.js';
import { Peer, type PeerCredentials } from './peer.js';

export interface GatewaySettings {
  site: string;
  credentials: LinkCredentials;
  bufferBytes: number;
}

export interface GatewayUnderTest {
  port: number;
  /** An observed line and its phone. It must take any number of calls. */
  phone: { address: string; partition?: string; terminal: string };
  /** Makes a new call ring on `phone`, and gives its id. The suite may answer, hold and disconnect it. */
  ring(): string | Promise<string>;
  /** How many requests have reached the switch. The suite only compares it before and after an `answer`. */
  requestCount(): number | Promise<number>;
  /** Takes the provider out of service, for good. */
  failProvider(): void | Promise<void>;
  /** Resolves when new connections get them. */
  useCredentials(credentials: LinkCredentials): void | Promise<void>;
  stop(): Promise<void>;
}

const SITE = 'hq';
const MIB = 1024 * 1024;
const HELLO = { type: 'hello', version: LINK_VERSION, site: SITE };
const range = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

/** `start` is called twice, and resolves when the gateway listens and its provider is in service. */
export function linkSuite(name: string, start: (settings: GatewaySettings) => Promise<GatewayUnderTest>): void {
  let certificates: Awaited<ReturnType<typeof createLinkCertificates>>;
  let gateway: GatewayUnderTest;
  const peers: Peer[] = [];
  const epochs: string[] = [];

  function useGateway(bufferBytes: number) {
    beforeAll(async () => {
      certificates ??= await createLinkCertificates();
      gateway = await start({ site: SITE, credentials: certificates.gateway, bufferBytes });
    });
    afterEach(() => Promise.all(peers.splice(0).map((peer) => peer.close())));
    afterAll(() => gateway.stop());
  }

  function open(first?: object | string, credentials: PeerCredentials = certificates.connector) {
    const peer = new Peer(gateway.port, credentials);
    peers.push(peer);
    if (first) peer.send(first);
    return peer;
  }

  /** Tries again while the gateway is busy, as it may not yet have noticed that the last test's peers left. */
  async function greet(role = 'owner', fence?: number) {
    let peer!: Peer;
    const attempt = async () => {
      peer = open({ ...HELLO, role, fence });
      await expect.poll(() => peer.frames.length, { interval: 2 }).toBeGreaterThan(0);
      return peer.frames[0]?.type;
    };
    await expect.poll(attempt).toBe('welcome');
    return { peer, welcome: await peer.next('welcome') };
  }

  async function join(role = 'owner', fence?: number) {
    const greeted = await greet(role, fence);
    greeted.peer.keepAlive();
    return greeted;
  }

  /** An owner that has skipped all earlier frames. */
  async function own(window = 10_000, fence?: number) {
    const { peer, welcome } = await join('owner', fence);
    peer.send({ type: 'resume', after: welcome.lastSeq, window });
    return { peer, base: welcome.lastSeq };
  }

  async function ring(peer: Peer) {
    const call = await gateway.ring();
    await peer.next('events', ({ events }) =>
      events.some((event) => {
        const { ev, call: id } = event as { ev: string; call?: string };
        return ev === 'CallCtlTermConnRingingEv' && id === call;
      }),
    );
    return { call, ...gateway.phone };
  }

  async function mark(peer: Peer, count: number, note = 'note') {
    for (let done = 0; done < count; done++) expect((await peer.request('mark', { note })).error).toBeUndefined();
  }

  async function refusalOf(peer: Peer) {
    await peer.closed;
    expect(peer.all('welcome')).toEqual([]);
    return peer.all('error')[0];
  }

  describe(`${name}: link`, () => {
    useGateway(64 * MIB);

    it('welcomes an owner, and reports the provider and lines from frame 1 on', async () => {
      const { peer, welcome } = await join();
      epochs.push(welcome.epoch);
      expect(welcome).toMatchObject({ version: LINK_VERSION, site: SITE });
      expect(Math.abs(welcome.at - Date.now())).toBeLessThan(10_000);
      await peer.sync();
      expect(peer.seqs).toEqual([]);

      peer.send({ type: 'resume', after: 0, window: 10_000 });
      const { address, terminal } = gateway.phone;
      await expect
        .poll(() => peer.all('events').flatMap((frame) => frame.events))
        .toEqual(
          expect.arrayContaining([
            expect.objectContaining({ ev: 'ProvInServiceEv' }),
            expect.objectContaining({ ev: 'CiscoAddrInServiceEv', address, terminal }),
          ]),
        );
      expect(peer.seqs).toEqual(range(1, peer.seqs.length));
    });

    it('says nothing to a client with no certificate, one from another CA, or no TLS', async () => {
      const { ca } = certificates.connector;
      const stranger = (await createLinkCertificates()).connector;
      for (const peer of [open(HELLO, { ca }), open(HELLO, { ...stranger, ca })]) {
        await peer.closed;
        expect(peer.frames).toEqual([]);
      }
      let heard = '';
      const plain = connect(gateway.port, '127.0.0.1').on('data', (chunk) => (heard += chunk.toString()));
      plain.on('error', () => undefined).write(`${JSON.stringify(HELLO)}\n`);
      await new Promise((resolve) => plain.on('close', resolve));
      expect(heard).not.toContain('welcome');
    });

    it('refuses another version, another site and a first frame that is no hello', async () => {
      const version = await refusalOf(open({ ...HELLO, version: 99 }));
      expect(version?.code).toBe('version');
      expect(version?.message).toContain('99');
      expect(version?.message).toContain(String(LINK_VERSION));
      expect((await refusalOf(open({ ...HELLO, site: 'branch' })))?.code).toBe('site');
      for (const first of ['not JSON', { type: 'ack', seq: 1 }, { type: 'hello' }]) {
        expect((await refusalOf(open(first)))?.code).toBe('handshake');
      }
    });

    it('takes one owner at a time', async () => {
      const first = await join();
      expect((await refusalOf(open(HELLO)))?.code).toBe('busy');
      await mark(first.peer, 1);
      await first.peer.close();
      expect((await join()).welcome.epoch).toBe(first.welcome.epoch);
    });

    it("gives way to a fence that is at least the connected owner's, and to no other", async () => {
      let owner = (await join()).peer;
      for (const fence of [0, 7, 7, 2 ** 40]) {
        const next = open({ ...HELLO, fence });
        await next.next('welcome');
        await owner.closed;
        expect(owner.all('error')).toMatchObject([{ code: 'fenced' }]);
        owner = next;
      }
      for (const fence of [undefined, 0, 2 ** 40 - 1]) {
        expect((await refusalOf(open({ ...HELLO, fence })))?.code).toBe('busy');
      }
      expect((await refusalOf(open({ ...HELLO, fence: 'high' })))?.code).toBe('handshake');
      await join('observer', 2 ** 41);
      await mark(owner, 1);
      await owner.close();
      // The numbers start again when NATS's storage is replaced.
      await join('owner', 1);
    });

    it('neither waits for a frozen owner that was fenced, nor heeds it when it wakes', async () => {
      const { peer: old, base } = await own(10_000, 1);
      const args = await ring(old);
      const before = await gateway.requestCount();
      const observer = (await join('observer')).peer;
      const request = (id: string, op: string, given: object) =>
        old.send({ type: 'request', id, fingerprint: 'same', deadline: Date.now() + 20_000, op, args: given });
      old.stopReading();
      // More than the kernel's socket buffers take, so that the gateway's write to it blocks.
      let lastSeq = 0;
      for (let count = 0; count < 24; count++) {
        request(`filler-${count}`, 'mark', { note: `filler-${count} ${'x'.repeat(MIB / 2)}` });
        const isFiller = (event: unknown) => (event as { note?: string }).note?.startsWith(`filler-${count} `);
        lastSeq = (await observer.next('events', ({ events }) => events.some(isFiller))).seq;
      }
      await observer.close();

      const began = Date.now();
      const next = open({ ...HELLO, fence: 2 });
      await next.next('welcome');
      next.keepAlive();
      await next.sync();
      expect(Date.now() - began).toBeLessThan(SILENCE_MS / 2);

      request('too-late', 'answer', args);
      old.send({ type: 'ack', seq: lastSeq });
      old.send({ type: 'resume', after: lastSeq, window: 1 });
      old.readAgain();
      await old.closed;
      next.send({ type: 'resume', after: base, window: 10_000 });
      await next.eventsUpTo(lastSeq);
      expect(next.seqs.slice(0, lastSeq - base)).toEqual(range(base + 1, lastSeq));
      expect((await next.request('recall', {}, { id: 'too-late' })).error?.code).toBe('not_remembered');
      expect(await gateway.requestCount()).toBe(before);
      await next.request('disconnect', args);
    });

    it('sends heartbeats, and drops peers that stall before TLS, before hello or afterwards', async () => {
      const lively = (await join('observer')).peer;
      const silent = (await greet()).peer;
      const began = Date.now();
      const noHello = open();
      const noTls = connect(gateway.port, '127.0.0.1').resume();
      const waits = [once(noTls, 'close'), noHello.closed, silent.closed];
      for (const took of await Promise.all(waits.map((wait) => wait.then(() => Date.now() - began)))) {
        expect(took).toBeGreaterThan(Math.min(HANDSHAKE_MS, SILENCE_MS) - 1000);
        expect(took).toBeLessThan(Math.max(HANDSHAKE_MS, SILENCE_MS) + 5000);
      }
      expect(noHello.all('error')).toMatchObject([{ code: 'handshake' }]);
      expect(silent.all('heartbeat').length).toBeGreaterThanOrEqual(3);
      expect((await lively.request('snapshot')).error).toBeUndefined();
      await join();
    });

    it('keeps to the window, while replies go past it', async () => {
      const { peer, base } = await own(2);
      await mark(peer, 5);
      expect(await peer.sync()).toBe(base + 5);
      await peer.eventsUpTo(base + 2);
      expect(peer.seqs).toEqual(range(base + 1, base + 2));
      peer.send({ type: 'ack', seq: base + 1 });
      await peer.eventsUpTo(base + 3);
      await peer.sync();
      expect(peer.seqs).toEqual(range(base + 1, base + 3));
      peer.send({ type: 'ack', seq: base + 3 });
      await peer.eventsUpTo(base + 5);
      expect(peer.seqs).toEqual(range(base + 1, base + 5));
    });

    it('sends unacknowledged frames again, unchanged, from where the next owner resumes', async () => {
      const { peer, base } = await own();
      await mark(peer, 4);
      await peer.eventsUpTo(base + 4);
      peer.send({ type: 'ack', seq: base + 1 });
      await peer.sync();
      await peer.close();

      const next = (await join()).peer;
      next.send({ type: 'resume', after: base + 2, window: 100 });
      await next.eventsUpTo(base + 4);
      expect(next.all('events')).toEqual(peer.all('events').slice(2));
    });

    it('copies new frames to an observer, which may ask only for a snapshot', async () => {
      const { peer, base } = await own();
      await mark(peer, 1, 'before');
      const observer = (await join('observer')).peer;
      await mark(peer, 1, 'after');
      expect(await observer.eventsUpTo(base + 2)).toMatchObject([{ ev: MARK_EVENT, note: 'after' }]);
      const refused = await observer.request('mark', { note: 'not allowed' });
      expect(refused).toMatchObject({ lastSeq: base + 2, error: { code: 'bad_request' } });
      const { lastSeq } = await observer.request('snapshot');
      expect((await observer.eventsUpTo(lastSeq)).at(-1)?.ev).toBe(SNAPSHOT_END_EVENT);
    });

    it('takes eight observers and no more', async () => {
      for (let count = 0; count < 8; count++) await join('observer');
      expect(await refusalOf(open({ ...HELLO, role: 'observer' }))).toBeDefined();
    });

    it('drops an observer that falls behind, and goes on serving the owner', async () => {
      const { peer, base } = await own();
      const observer = (await join('observer')).peer;
      observer.stopReading();
      // Well over the limit, because the kernel's socket buffers take several MiB first.
      await mark(peer, 48, 'x'.repeat(MIB / 2));
      observer.readAgain();
      await observer.closed;
      expect(observer.seqs.length).toBeLessThan(48);
      expect(await peer.eventsUpTo(base + 48)).toHaveLength(48);
    });

    it('carries out the requests for one call in order', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      const replies = await Promise.all(['answer', 'hold', 'unhold', 'disconnect'].map((op) => peer.request(op, args)));
      expect(replies.map((reply) => reply.error)).toEqual([undefined, undefined, undefined, undefined]);
      await peer.next('events', ({ events }) => JSON.stringify(events).includes('CallInvalidEv'));
    });

    it('acts once for an id, across connections, and whatever the op and deadline of the repeat', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      const before = await gateway.requestCount();
      const repeats = await Promise.all([1, 2].map(() => peer.request('answer', args, { id: 'once' })));
      await peer.close();
      const next = (await own()).peer;
      repeats.push(await next.request('answer', args, { id: 'once', deadline: 1 }));
      repeats.push(await next.request('recall', {}, { id: 'once' }));
      expect(repeats.map((reply) => reply.error)).toEqual([undefined, undefined, undefined, undefined]);
      const conflict = await next.request('answer', args, { id: 'once', fingerprint: 'other' });
      expect(conflict.error?.code).toBe('id_conflict');
      expect(await gateway.requestCount()).toBe(before + 1);
      await next.request('disconnect', args);
    });

    it('does nothing for a late or malformed request, and leaves its id free', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      const before = await gateway.requestCount();
      const errorOf = async (op: string, given: object, fields = {}) =>
        (await peer.request(op, given, { id: 'free', ...fields })).error;
      expect(await errorOf('answer', args, { deadline: Date.now() - 1 })).toMatchObject({ code: 'deadline_exceeded' });
      const bad = (field: string) => ({ code: 'bad_request', message: expect.stringContaining(field) });
      expect(await errorOf('teleport', args)).toMatchObject(bad('teleport'));
      expect(await errorOf('answer', { ...args, terminal: undefined })).toMatchObject(bad('terminal'));
      expect(await errorOf('answer', { ...args, call: 7 })).toMatchObject(bad('call'));
      expect(await errorOf('answer', args, { deadline: 'soon' })).toMatchObject(bad('deadline'));
      expect(await errorOf('recall', {})).toMatchObject({ code: 'not_remembered' });
      expect(await gateway.requestCount()).toBe(before);
      expect(await errorOf('answer', args)).toBeUndefined();
      await peer.request('disconnect', args);
    });

    it('remembers refusals', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      for (const [op, given, expected] of [
        ['answer', { ...args, call: '999999/9' }, { code: 'call_not_found' }],
        ['answer', { ...args, address: '999999' }, { code: 'line_not_found' }],
        ['unhold', args, { code: 'refused', exception: 'InvalidStateException' }],
      ] as const) {
        const { id, error } = await peer.request(op, given);
        expect(error).toMatchObject(expected);
        expect((await peer.request('recall', {}, { id })).error).toEqual(error);
      }
      await peer.request('disconnect', args);
    });

    it('appends a snapshot of lines and calls', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      const before = await peer.sync();
      const events = await peer.eventsUpTo((await peer.request('snapshot')).lastSeq, before);
      const { call, address, terminal } = args;
      for (const expected of [
        { ev: 'ProvInServiceEv' },
        { ev: 'CiscoAddrInServiceEv', address, terminal },
        { ev: 'CallActiveEv', call },
        { ev: 'ConnCreatedEv', call, address },
        { ev: 'CallCtlTermConnRingingEv', call, address, terminal },
      ]) {
        expect(events).toContainEqual(expect.objectContaining({ ...expected, cause: 'CAUSE_SNAPSHOT' }));
      }
      expect(events.at(-1)?.ev).toBe(SNAPSHOT_END_EVENT);
      await peer.request('disconnect', args);
    });

    it('answers bad frames and reads on, ignores unknown fields, and never answers an error', async () => {
      const { peer } = await own();
      for (const frame of ['{"type":', '[]', { type: 'dance' }, 'x'.repeat(MAX_FRAME_BYTES + 1), { type: 'ack' }]) {
        peer.send(frame);
        expect((await peer.next('error')).code).toBe('bad_frame');
      }
      expect(peer.all('error').at(-1)?.message).toContain('seq');
      peer.send({ type: 'error', code: 'bad_frame', message: 'from the connector' });
      peer.send({ type: 'heartbeat', addedLater: true });
      await mark(peer, 1);
      expect(peer.all('error')).toHaveLength(5);
    });

    it('rolls its certificate and CA without losing or repeating a frame, and then refuses the old CA', async () => {
      const [old, next] = [certificates, await createLinkCertificates()];
      const both = old.gateway.ca + next.gateway.ca;
      const { peer: first, base } = await own();
      const { epoch } = first.all('welcome')[0]!;
      const owners = [first];
      const received = () => owners.flatMap((owner) => owner.seqs);
      /** The last owner was dropped, and a call comes while there is none. */
      async function redial(credentials: LinkCredentials) {
        await owners.at(-1)!.closed;
        const call = await gateway.ring();
        const peer = open(HELLO, credentials);
        expect((await peer.next('welcome')).epoch).toBe(epoch);
        peer.keepAlive();
        peer.send({ type: 'resume', after: received().at(-1), window: 10_000 });
        owners.push(peer);
        await peer.next('events', ({ events }) => JSON.stringify(events).includes(`"call":"${call}"`));
        return peer;
      }
      await ring(first);

      await gateway.useCredentials({ ...old.gateway, ca: both });
      const second = await redial({ ...old.connector, ca: both });
      await open({ ...HELLO, role: 'observer' }, { ...next.connector, ca: both }).next('welcome');

      await gateway.useCredentials({ ...next.gateway, ca: both });
      await ring(second);
      const observer = open({ ...HELLO, role: 'observer' }, { ...old.connector, ca: next.connector.ca });
      await observer.next('welcome');

      await gateway.useCredentials(next.gateway);
      await observer.closed;
      expect(observer.tlsSession).toBeDefined();
      for (const session of [undefined, observer.tlsSession]) {
        const stale = open(HELLO, { ...old.connector, ca: both, session });
        await stale.closed;
        expect(stale.frames).toEqual([]);
      }
      const third = await redial(next.connector);
      await third.eventsUpTo(await third.sync());
      expect(received()).toEqual(range(base + 1, third.seqs.at(-1)!));
      await gateway.useCredentials(old.gateway);
    });
  });

  describe(`${name}: link in trouble`, () => {
    useGateway(64 * 1024);

    it('has a new epoch, and drops the oldest frames when its buffer is full', async () => {
      const { peer, welcome } = await join();
      expect(epochs).not.toContain(welcome.epoch);
      await mark(peer, 20, 'x'.repeat(10_000));
      const lastSeq = await peer.sync();
      peer.send({ type: 'resume', after: 0, window: 100 });
      await peer.eventsUpTo(lastSeq);
      expect(peer.seqs.length).toBeGreaterThan(1);
      expect(peer.seqs.length).toBeLessThan(8);
      expect(peer.seqs).toEqual(range(lastSeq - peer.seqs.length + 1, lastSeq));
    });

    it('takes only marks and repeats while the provider is out of service', async () => {
      const { peer } = await own();
      const args = await ring(peer);
      const { id: earlier } = await peer.request('answer', args);
      await gateway.failProvider();
      await peer.next('events', ({ events }) => JSON.stringify(events).includes('ProvOutOfServiceEv'));

      const { id, error } = await peer.request('hold', args);
      expect(error?.code).toBe('unavailable');
      expect((await peer.request('recall', {}, { id })).error?.code).toBe('not_remembered');
      expect((await peer.request('snapshot')).error?.code).toBe('unavailable');
      expect((await peer.request('answer', args, { id: earlier })).error).toBeUndefined();
      const { lastSeq } = await peer.request('mark', { note: 'still here' });
      expect(await peer.eventsUpTo(lastSeq)).toContainEqual(expect.objectContaining({ note: 'still here' }));
    });
  });
}
