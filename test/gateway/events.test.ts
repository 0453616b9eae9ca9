import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import type { JtapiEvent } from '../../contract/jtapi.js';
import type { Peer } from '../link/peer.js';
import { Cluster } from './cluster.js';
import { object, thrown } from './objects.js';
import { eventsOf, snapshotOf, startRig, talking, type Rig } from './rig.js';

const A = { address: '2001', partition: 'Büro', terminal: 'SEPA' };
const B = { address: '2002', terminal: 'SEPB' };
const OUTSIDE = { address: '+15550100' };
const cluster = new Cluster([
  { address: '2001', partition: 'Büro', terminals: ['SEPA'] },
  { address: '2002', terminals: ['SEPB', 'SEPB2'] },
]);
let rig: Rig;
let peer: Peer;

beforeAll(async () => {
  rig = await startRig(cluster);
  await vi.waitUntil(() => cluster.made('setFilter').length === 2, { timeout: 30_000 });
});
afterAll(() => rig.stop());

let fences = 0;
/** What the link carries for these events. */
async function relayed(...events: JtapiEvent[]): Promise<JtapiEvent[]> {
  peer ??= await rig.own();
  const [before, after] = [1, 2].map(() => ({ ev: 'CiscoTermInServiceEv', terminal: `fence${fences++}` }));
  cluster.emit(before, ...events, after);
  const position = ({ terminal }: JtapiEvent) => eventsOf(peer).findIndex((event) => event.terminal === terminal);
  await expect.poll(() => position(after), { interval: 2 }).toBeGreaterThan(0);
  return eventsOf(peer).slice(position(before) + 1, position(after));
}

const snapshotted = (events: JtapiEvent[]) => events.map((event) => ({ ...event, cause: 'CAUSE_SNAPSHOT' }));
const snapshotOfCall = async (call: string) => (await snapshotOf(peer)).filter((event) => event.call === call);

describe('events', () => {
  it('come out of the link as the capture that was scripted', async () => {
    const call = '5064/1';
    const pair = { call, finalCall: call };
    const parties = { callingAddress: '+15550100', callingAddressPI: false, calledAddress: '2001' };
    const capture: JtapiEvent[] = [
      { ev: 'CallActiveEv', call, cause: 'CAUSE_NEW_CALL', ...parties, calledPartition: 'Büro' },
      { ev: 'ConnCreatedEv', call, ...OUTSIDE, type: 'EXTERNAL', addressPI: false },
      { ev: 'CiscoHuntConnCreatedEv', call, address: '3000', type: 'HUNT_PILOT', addressPI: true },
      { ev: 'CallCtlConnEstablishedEv', call, address: '2002', callControlCause: 'CAUSE_TRANSFER', ...parties },
      { ev: 'CallCtlTermConnHeldEv', call, ...A, currentCallingAddress: '2002', currentCalledAddress: '2001' },
      { ev: 'ConnFailedEv', call, address: '2002', ciscoCause: 'CAUSE_USERBUSY', lastRedirectedAddress: '2003' },
      { ev: 'CiscoConsultCallActiveEv', call: '5065/2', heldCall: call },
      { ev: 'CiscoTransferStartEv', ...pair, transferredCall: '5065/2', transferControllerAddress: '2001' },
      { ev: 'TermConnDroppedEv', call, ...A, reason: 'REASON_TRANSFER', metaCode: 'META_CALL_TRANSFERRING' },
      { ev: 'CiscoTransferEndEv', ...pair, transferredCall: '5065/2', success: true },
      { ev: 'CiscoConferenceStartEv', ...pair, conferencedCall: '6/1', conferencedCalls: ['6/1', '7/1'] },
      {
        ev: 'CiscoConferenceEndEv',
        ...pair,
        conferenceControllerAddress: '2002',
        success: false,
        failedCalls: ['7/1'],
      },
      { ev: 'CiscoCallChangedEv', call, survivingCall: '6/1', originalCall: call, reason: 'REASON_PARKREMINDER' },
      { ev: 'CiscoCallFeatureCancelledEv', call, consultCall: '5065/2' },
      { ev: 'CiscoAddrParkStatusEv', call, ...A, parkState: 'ABANDONED', parkDN: '7001', parkedParty: '+15550100' },
      { ev: 'CiscoTermConnRecordingStartEv', call, ...B },
      { ev: 'CiscoTermConnMonitoringStartEv', call, ...B, monitorType: 'SILENT_MONITOR' },
      { ev: 'CiscoTermConnMonitorTargetInfoEv', call, ...B, monitorType: 'WHISPER_MONITOR' },
      { ev: 'CiscoAddrOutOfServiceEv', ...A, cause: 'CAUSE_DEVICE_UNREGISTERED' },
      { ev: 'CiscoAddrInServiceEv', ...A },
      { ev: 'CiscoAddrAddedToTerminalEv', ...B },
      { ev: 'CallInvalidEv', call: '5065/2' },
      { ev: 'CallInvalidEv', call },
    ];
    expect(await relayed(...capture)).toEqual(capture);
  });

  it("go by the standard name of Cisco's offered event, and by name or number when unknown", async () => {
    const call = '1/1';
    expect(
      await relayed(
        { ev: 'CiscoCallCtlConnOfferedEv', call, address: '2002' },
        { ev: 'CiscoFutureEv', call, getters: { getCiscoFeatureReason: 977 } },
      ),
    ).toEqual([
      { ev: 'CallCtlConnOfferedEv', call, address: '2002' },
      { ev: 'CiscoFutureEv', call, reason: '977' },
    ]);
  });

  it('lose only the field of a getter that throws, and keep digits off the link and out of the log', async () => {
    const broken = thrown('NullPointerException', 'code 4242');
    expect(
      await relayed(
        { ev: 'ConnCreatedEv', call: '2/1', cause: 'CAUSE_NORMAL', getters: { getConnection: broken } },
        { ev: 'CallCtlConnDialingEv', call: '2/1', address: '2002', getters: { getDigits: '4242#' } },
      ),
    ).toEqual([
      { ev: 'ConnCreatedEv', call: '2/1', cause: 'CAUSE_NORMAL' },
      { ev: 'CallCtlConnDialingEv', call: '2/1', address: '2002' },
    ]);
    await expect.poll(() => rig.logged.join()).toContain('"ev":"ConnCreatedEv","field":"address"');
    expect(rig.logged.join()).not.toMatch(/code 4242|4242#/);
  });

  it('span frames when a batch is too big for one', async () => {
    const batch = ['a', 'b', 'c'].map((letter) => ({ ev: 'CiscoTermInServiceEv', terminal: letter.repeat(400_000) }));
    expect(await relayed(...batch)).toEqual(batch);
    expect(Math.max(...peer.frames.map((frame) => JSON.stringify(frame).length))).toBeLessThan(2 ** 20);
  });
});

describe('a snapshot', () => {
  it('has the provider, each line on each phone as it stands, and an end', async () => {
    await relayed({ ev: 'CiscoAddrOutOfServiceEv', ...B, terminal: 'SEPB2' });
    const events = await snapshotOf(peer);
    expect(events).toHaveLength(5);
    expect(events.at(-1)).toEqual({ ev: 'TrunklineSnapshotEndEv' });
    expect(events).toEqual(
      expect.arrayContaining(
        snapshotted([
          { ev: 'CiscoAddrInServiceEv', ...A },
          { ev: 'CiscoAddrInServiceEv', ...B },
          { ev: 'CiscoAddrOutOfServiceEv', ...B, terminal: 'SEPB2' },
        ]),
      ),
    );
  });

  it('builds each call as it stands, without its history', async () => {
    const call = '10/1';
    await relayed(
      ...talking(call, OUTSIDE, A, B),
      { ev: 'CallCtlTermConnHeldEv', call, ...A, reason: 'REASON_TRANSFER', callingAddress: OUTSIDE.address },
      { ev: 'ConnDisconnectedEv', call, address: B.address },
      { ev: 'CiscoTermConnRecordingEndEv', call, ...B },
    );
    const [active, ...rest] = talking(call, OUTSIDE, A);
    expect(await snapshotOfCall(call)).toEqual(
      snapshotted([
        { ...active, callingAddress: OUTSIDE.address },
        ...rest.slice(0, -1),
        { ev: 'CallCtlTermConnHeldEv', call, ...A },
      ]),
    );
    await relayed({ ev: 'CallInvalidEv', call });
    expect(await snapshotOfCall(call)).toEqual([]);
  });

  it('has recordings in progress, even one that began unseen, and none that has ended', async () => {
    const recorded = async (call: string) =>
      (await snapshotOfCall(call)).filter(({ ev }) => ev.includes('Recording')).map(({ terminal }) => terminal);
    cluster.handlers.getCiscoRecorderInfo = ({ on }) => (on.endsWith('SEPB') ? object('CiscoRecorderInfo') : null);
    await relayed(...talking('11/1', A, B), { ev: 'CiscoTermConnRecordingStartEv', call: '11/1', ...A });
    expect(await recorded('11/1')).toEqual(['SEPA', 'SEPB']);
    await relayed({ ev: 'CiscoTermConnRecordingEndEv', call: '11/1', ...B });
    expect(await recorded('11/1')).toEqual(['SEPA']);
    cluster.handlers = {};
  });

  it('keeps what marks a call as parked', async () => {
    const call = '12/1';
    const queued = { ev: 'CallCtlConnQueuedEv', call, address: '7001', reason: 'REASON_PARK' };
    const status = { ev: 'CiscoAddrParkStatusEv', call, ...A, parkState: 'PARKED', parkDN: '7001' };
    await relayed(...talking(call, B), queued, status);
    expect(await snapshotOfCall(call)).toEqual(expect.arrayContaining(snapshotted([queued, status])));
    await relayed({ ev: 'CallInvalidEv', call }, { ...status, parkState: 'RETRIEVED' });
    expect(await snapshotOfCall(call)).toEqual([]);
  });

  it('includes events that come while it is being taken, and drops a call that JTAPI has forgotten', async () => {
    await relayed(...talking('13/1', A), ...talking('14/1', A));
    cluster.calls.delete('13/1');
    cluster.handlers.getCalls = () => {
      cluster.emit(...talking('15/1', B), { ev: 'CallInvalidEv', call: '14/1' });
      cluster.calls.delete('15/1');
    };
    const calls = new Set((await snapshotOf(peer)).map(({ call }) => call));
    expect(['13/1', '14/1', '15/1'].filter((call) => calls.has(call))).toEqual(['15/1']);
    cluster.handlers = {};
  });

  it('waits after a failover for the lines and the calls that survived', async () => {
    await relayed(...talking('16/1', A), { ev: 'ProvOutOfServiceEv' }, { ev: 'ProvInServiceEv' });
    const early = await peer.request('snapshot', {}, { deadline: Date.now() + 300 });
    expect(['unavailable', 'deadline_exceeded']).toContain(early.error?.code);

    const asked = snapshotOf(peer);
    await peer.sync();
    const lines = [A, B, { ...B, terminal: 'SEPB2' }].map((line) => ({ ev: 'CiscoAddrInServiceEv', ...line }));
    cluster.emit(...lines, ...snapshotted(talking('17/1', A)));
    expect((await asked).filter(({ ev }) => ev === 'CallActiveEv')).toMatchObject([{ call: '17/1' }]);
  });
});
