import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { LINK_OPS } from '../../contract/link-ops.js';
import type { Peer } from '../link/peer.js';
import { Cluster } from './cluster.js';
import { thrown } from './objects.js';
import { startRig, talking, waitForEvent, type Rig } from './rig.js';

const line = { address: '2001', partition: 'Internal' };
const phone = { ...line, terminal: 'SEPA' };
const leg = { call: '1/2', ...phone };
const [LINE, CONNECTION, LEG] = ['line 2001/Internal', 'connection 1/2 2001/Internal', 'leg 1/2 2001/Internal SEPA'];
const cluster = new Cluster([
  { ...line, terminals: ['SEPA', 'SEPA2'] },
  { address: '2001', terminals: ['SEPB'] },
]);
let rig: Rig;
let peer: Peer;

beforeAll(async () => {
  rig = await startRig(cluster);
});
afterAll(() => rig.stop());
beforeEach(async () => {
  if (!peer) {
    peer = await rig.own();
    await expect.poll(() => cluster.made('addObserver')).toHaveLength(6);
    cluster.emit(
      ...talking('1/2', { address: '2001', terminal: 'SEPB' }, { ...line, terminal: 'SEPA2' }),
      { ev: 'TermConnCreatedEv', ...leg },
      ...talking('3/2', phone),
    );
    await waitForEvent(peer, { call: '3/2' });
  }
  cluster.invocations.length = 0;
  cluster.handlers = {};
});

const made = () => cluster.invocations.map(({ on, method, args }) => `${on}: ${method}(${args.join(', ')})`);

describe('each op', () => {
  const controller = `call 1/2: setTransferController(${LEG})`;
  const recording = (tone: string, invocation: string, numbers: string) =>
    ['startRecording', { ...leg, tone, invocation }, [`${LEG}: startRecording(${numbers})`], {}] as const;
  const CASES = [
    [
      'connect',
      { ...phone, to: '9' },
      ['provider: createCall()', `call 9000/1: connect(phone SEPA, ${LINE}, 9)`],
      { call: '9000/1' },
    ],
    ['answer', leg, [`${LEG}: answer()`], {}],
    ['disconnect', { call: '1/2', ...line }, [`${CONNECTION}: disconnect()`], {}],
    ['disconnect', { call: '1/2', address: '2001' }, ['connection 1/2 2001: disconnect()'], {}],
    ['hold', leg, [`${LEG}: hold()`], {}],
    ['unhold', leg, [`${LEG}: unhold()`], {}],
    ['consult', { ...leg, to: '9' }, ['provider: createCall()', `call 9000/1: consult(${LEG}, 9)`], { call: '9000/1' }],
    ['transfer', { ...leg, consultCall: '3/2' }, [controller, 'call 1/2: transfer(call 3/2)'], {}],
    ['singleStepTransfer', { ...leg, to: '9' }, [controller, 'call 1/2: transfer(9)'], {}],
    ['redirect', { call: '1/2', ...line, to: '9' }, [`${CONNECTION}: redirect(9, 2)`], {}],
    ['park', leg, [`${CONNECTION}: setRequestController(${LEG})`, `${CONNECTION}: park()`], { parkDN: '7001' }],
    ['unpark', { ...phone, parkDN: '7001' }, [`phone SEPA: unPark(${LINE}, 7001)`], { call: '3/2' }],
    recording('none', 'silent', '3, 1'),
    recording('local', 'user', '0, 2'),
    recording('remote', 'user', '1, 2'),
    recording('both', 'user', '2, 2'),
    ['stopRecording', { ...leg, invocation: 'user' }, [`${LEG}: stopRecording(2)`], {}],
  ] as const;

  it.each(CASES)('%s calls its JTAPI method', async (op, args, expected, result) => {
    cluster.handlers = { park: () => '7001', unPark: () => cluster.leg('3/2', '2001/Internal', 'SEPA') };
    const reply = await peer.request(op, args);
    expect(reply.error ?? reply.result).toEqual(result);
    expect(made()).toEqual(expected);
  });

  it('of the contract has a case above, and is refused without any one of its arguments', async () => {
    const own = ['mark', 'snapshot', 'recall'];
    expect(new Set([...CASES.map(([op]) => op), ...own])).toEqual(new Set(Object.keys(LINK_OPS)));
    for (const [op, args] of CASES) {
      for (const field of Object.keys(args).filter((field) => field !== 'partition')) {
        const { error } = await peer.request(op, { ...args, [field]: undefined });
        expect(error).toMatchObject({ code: 'bad_request', message: expect.stringContaining(field) });
      }
    }
    expect((await peer.request('stopRecording', { ...leg, invocation: 'loud' })).error?.message).toContain('silent');
    expect(made()).toEqual([]);
  });
});

describe('a request that fails', () => {
  it.each([
    ['hold', { ...leg, call: 'GC1' }, 'call_not_found'],
    ['transfer', { ...leg, consultCall: '4/2' }, 'call_not_found'],
    ['hold', { ...leg, terminal: 'SEPB' }, 'line_not_found'],
    ['connect', { ...phone, partition: 'Other', to: '9' }, 'line_not_found'],
    ['connect', { ...phone, terminal: 'SEPB', to: '9' }, 'line_not_found'],
  ])('asks nothing of JTAPI when %s names what is not there', async (op, args, code) => {
    expect((await peer.request(op, args)).error?.code).toBe(code);
    expect(made()).toEqual([]);
  });

  it.each([
    ['InvalidStateException', 'no', 'CTIERR_ILLEGAL_CALLSTATE', 'refused'],
    ['PlatformException', 'no', 'CTIERR_CALL_PARK_NO_DN', 'refused'],
    ['PlatformException', 'late', 'CTIERR_TIMEOUT', 'outcome_unknown'],
    ['PlatformException', 'Could not meet post conditions of hold()', undefined, 'outcome_unknown'],
    ['NullPointerException', 'oops', undefined, 'outcome_unknown'],
  ])('tells %s "%s" %s as %s', async (exception, message, cisco, code) => {
    cluster.handlers.hold = () => thrown(exception, message, cisco);
    expect((await peer.request('hold', leg)).error).toEqual({ code, message, cisco, exception });
  });

  it('gives back a call object that was refused, but not one that may yet ring', async () => {
    for (const cisco of ['CTIERR_ILLEGAL_CALLSTATE', 'CTIERR_TIMEOUT']) {
      cluster.handlers.connect = () => thrown('PlatformException', 'cannot dial 9,4242#', cisco);
      expect((await peer.request('connect', { ...phone, to: '9,4242#' })).error?.cisco).toBe(cisco);
    }
    expect(cluster.made('deleteCall')).toHaveLength(1);
    expect(rig.logged.join()).not.toContain('4242#');
  });
});

describe('a slow request', () => {
  function stall(method: string) {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    cluster.handlers[method] = () => released;
    return release;
  }

  it("holds up its own call's next, which is then too late, but no other call and no event", async () => {
    const release = stall('hold');
    const deadline = Date.now() + 500;
    const [first, queued] = [peer.request('hold', leg), peer.request('unhold', leg, { deadline })];
    expect((await peer.request('answer', { ...leg, call: '3/2' })).error).toBeUndefined();
    cluster.emit({ ev: 'CallActiveEv', call: '5/2' });
    await waitForEvent(peer, { call: '5/2' });

    await expect.poll(() => Date.now()).toBeGreaterThan(deadline);
    release();
    expect((await first).error).toBeUndefined();
    expect((await queued).error?.code).toBe('deadline_exceeded');
    expect(cluster.made('unhold')).toEqual([]);
  });

  it('has a bounded queue behind it', async () => {
    const release = stall('hold');
    for (let count = 0; count <= 256; count++) {
      const request = { id: `queued-${count}`, fingerprint: '', deadline: Date.now() + 30_000 };
      peer.send({ type: 'request', ...request, op: count === 0 ? 'hold' : 'unhold', args: leg });
    }
    expect((await peer.request('answer', leg)).error?.code).toBe('unavailable');
    release();
    expect((await peer.next('reply', ({ id }) => id === 'queued-256')).error).toBeUndefined();
  });

  it('is answered to the next connector, without being made again', async () => {
    const release = stall('hold');
    peer.send({
      type: 'request',
      id: 'slow',
      fingerprint: 'same',
      deadline: Date.now() + 30_000,
      op: 'hold',
      args: leg,
    });
    await expect.poll(made).toHaveLength(1);
    await peer.close();
    await expect.poll(() => rig.logged.join()).toContain('link closed');

    peer = await rig.own();
    const repeat = peer.request('hold', leg, { id: 'slow' });
    await peer.sync();
    release();
    expect((await repeat).result).toEqual({});
    expect(made()).toHaveLength(1);
  });
});
