import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { LINK_VERSION, MAX_FRAME_BYTES } from '../../contract/link.js';
import { createLinkCertificates } from '../../infra/certificates.js';
import { Requests } from '../../simulator/gateway/requests.js';
import { startSimulator, type Simulator } from '../../simulator/index.js';
import { Peer } from '../link/peer.js';
import { phone, X } from './bench.js';
import { quietLog } from '../support/quiet-log.js';

const certificates = await createLinkCertificates();
const settings = { site: 'hq', credentials: certificates.gateway, log: quietLog };

describe('simulator', () => {
  let simulator: Simulator;
  let peer: Peer;
  let base: number;

  async function connect() {
    peer = new Peer(simulator.port, certificates.connector);
    peer.send({ type: 'hello', version: LINK_VERSION, site: 'hq' });
    peer.keepAlive();
    base = (await peer.next('welcome')).lastSeq;
    peer.send({ type: 'resume', after: base, window: 1000 });
  }
  const ringing = (address = 'A') => ({ call: simulator.cucm.dial(X, address), ...phone(address) });
  const stateOfA = () => simulator.cucm.callsOf('A')[0]?.parties[1]?.state;

  beforeEach(async () => {
    const lines = ['A', 'B'].map((address) => ({ address, terminals: [`T${address}`] }));
    simulator = await startSimulator({ ...settings, lines });
    await connect();
  });
  afterEach(() => simulator.close());

  it("appends a request's events before its reply, and keeps a ledger", async () => {
    const args = ringing();
    const reply = await peer.request('answer', args);
    expect(peer.seqs.at(-1)).toBe(reply.lastSeq);
    expect((await peer.eventsUpTo(reply.lastSeq)).at(-1)?.ev).toBe('CallCtlTermConnTalkingEv');
    await peer.request('mark', { note: 'not for the switch' });
    await peer.request('answer', args);
    expect(simulator.requests).toEqual([
      { id: reply.id, op: 'answer', args },
      expect.objectContaining({ error: expect.objectContaining({ exception: 'InvalidStateException' }) }),
    ]);
  });

  it('lets a hook refuse a request, or hide that it was done', async () => {
    const args = ringing();
    const remove = simulator.intercept(() => ({ refuse: 'CTIERR_TEMPORARY_FAILURE' }));
    expect((await peer.request('answer', args)).error).toMatchObject({ cisco: 'CTIERR_TEMPORARY_FAILURE' });
    expect(stateOfA()).toBe('alerting');
    remove();
    simulator.intercept(() => ({ outcomeUnknown: true }));
    const { id, error } = await peer.request('answer', args);
    expect(error?.code).toBe('outcome_unknown');
    expect(stateOfA()).toBe('connected');
    expect((await peer.request('recall', {}, { id })).error).toEqual(error);
  });

  it('checks the deadline after a delay', async () => {
    simulator.intercept(() => ({ delayMs: 150 }));
    const { error } = await peer.request('answer', ringing(), { deadline: Date.now() + 100 });
    expect(error?.code).toBe('deadline_exceeded');
    expect(simulator.requests).toEqual([]);
  });

  it("holds up only a slow request's own call, and answers its repeat on a new link", async () => {
    const [slow, other] = [ringing('A'), ringing('B')];
    let release = () => {};
    simulator.intercept(({ id }) => (id === 'slow' ? new Promise<void>((resolve) => (release = resolve)) : undefined));
    const request = { type: 'request', fingerprint: 'same', deadline: Date.now() + 20_000, args: slow };
    peer.send({ ...request, id: 'slow', op: 'answer' });
    peer.send({ ...request, id: 'behind', op: 'hold' });
    await peer.request('answer', other, { id: 'other' });
    simulator.dropLink();
    await peer.closed;
    await connect();
    const repeat = peer.request('hold', slow, { id: 'behind' });
    await peer.sync();
    release();
    expect((await repeat).error).toBeUndefined();
    expect(simulator.requests.map(({ id }) => id)).toEqual(['other', 'slow', 'behind']);
  });

  it('plays batches as of now, with long gaps cut short, and splits those that are too big', async () => {
    const began = Date.now();
    const big = { ev: 'BigEv', note: 'x'.repeat(MAX_FRAME_BYTES * 0.6) };
    const batches = [
      { at: 0, events: [{ ev: 'CallActiveEv', at: 0 }] },
      { at: 86_400_000, events: [big, big] },
    ];
    await simulator.play(batches, { maxGapMs: 100 });
    await peer.eventsUpTo(base + 3);
    const [first, second] = peer.all('events');
    expect(first?.events).toEqual([{ ev: 'CallActiveEv' }]);
    expect(first?.at).toBeGreaterThanOrEqual(began);
    expect(second!.at - first!.at).toBeGreaterThanOrEqual(95);
  });

  it('stops playing on a signal, and says when the connector has caught up', async () => {
    const stop = new AbortController();
    const batches = [0, 3_600_000].map((at) => ({ at, events: [{ ev: 'CallActiveEv' }] }));
    const playing = simulator.play(batches, { maxGapMs: Infinity, signal: stop.signal });
    await peer.eventsUpTo(base + 1);
    stop.abort();
    await playing;
    let caughtUp = false;
    const waiting = simulator.caughtUp().then(() => (caughtUp = true));
    expect([await peer.sync(), caughtUp]).toEqual([base + 1, false]);
    peer.send({ type: 'ack', seq: base + 1 });
    await waiting;
  });

  it('refuses an acknowledgement of a frame that it has not made', async () => {
    peer.send({ type: 'ack', seq: base + 1 });
    expect(await peer.next('error')).toMatchObject({ code: 'bad_frame', message: expect.stringContaining('seq') });
  });

  it('says what to change when the port is taken or the certificate is unusable', async () => {
    await expect(startSimulator({ ...settings, port: simulator.port })).rejects.toThrow('link.port');
    const credentials = { ...certificates.gateway, key: 'not PEM' };
    await expect(startSimulator({ ...settings, credentials })).rejects.toThrow('link.gateway.cert');
  });
});

it('remembers a bounded number of ids, each until ten minutes after its deadline', async () => {
  let now = 0;
  const requests = new Requests(
    () => Promise.resolve({ result: {} }),
    () => now,
    1,
  );
  const send = async (id: string, op: string) =>
    (await requests.handle({ type: 'request', id, fingerprint: '', deadline: 1000, op, args: {} })).error?.code;
  expect([await send('first', 'snapshot'), await send('second', 'snapshot')]).toEqual([undefined, 'unavailable']);
  now = 601_000;
  expect(await send('first', 'recall')).toBeUndefined();
  now += 10_000;
  expect([await send('first', 'recall'), await send('second', 'snapshot')]).toEqual(['not_remembered', undefined]);
});
