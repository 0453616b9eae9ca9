/** The simulator plays random sequences of features, and the model must agree with its truth. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CallModel } from '../../connector/model/model.js';
import { callEventSchema, isCallEvent } from '../../contract/events.js';
import { ManualClock, Refusal, Switch } from '../../simulator/index.js';

const PARTIES = ['1001', '1002', '1003', '1004', '+49', '+33'];
const party = fc.constantFrom(...PARTIES);
const action = fc.record({
  name: fc.constantFrom(
    ...['dial', 'dial', 'answer', 'answer', 'answer', 'hold', 'resume', 'consult', 'consult', 'completeTransfer'],
    ...['conference', 'redirect', 'park', 'unpark', 'startRecording', 'hangUp', 'decline', 'wait', 'failover'],
  ),
  pick: fc.nat(1000),
  other: party,
});
const scenario = fc.record({
  observed: fc.array(fc.boolean(), { minLength: 4, maxLength: 4 }),
  classic: fc.boolean(),
  preserveParkedCallId: fc.boolean(),
  actions: fc.array(action, { maxLength: 80, size: 'max' }),
});
const RUNS = { seed: Number(process.env.SEED ?? 20_260_101), numRuns: Number(process.env.RUNS ?? 150) };

/** Runs a scenario, calling `check` after each action. Gives the frames. */
function play({ observed, classic, preserveParkedCallId, actions }, onFrame, check = () => {}) {
  const clock = new ManualClock();
  let seq = 0;
  const send = (events) => onFrame({ epoch: 'e', seq: (seq += 1), at: clock.now(), events });
  const lines = observed.map((is, index) => ({
    address: PARTIES[index],
    observed: is,
    park: classic ? 'classic' : 'monitored',
  }));
  const cucm = new Switch({ clock, lines, preserveParkedCallId, emit: ({ events }) => send(events) });
  const wait = (ms) => (clock.advance(ms), send([]));
  const legs = () => cucm.calls().flatMap(({ id, parties }) => parties.map((leg) => ({ id, ...leg })));

  const STATES = {
    answer: ['alerting'],
    decline: ['alerting'],
    resume: ['held'],
    completeTransfer: ['held'],
    conference: ['held'],
    unpark: ['queued'],
  };
  function act({ name, pick, other }) {
    if (name === 'wait') return wait([100, 3000, 70_000, 400_000][pick % 4]);
    if (name === 'dial') return cucm.dial(PARTIES[pick % PARTIES.length], other);
    if (name === 'failover') {
      cucm.failCtiManager();
      if (pick % 2) attempt({ name: 'hangUp', pick: pick >> 1 });
      cucm.recoverCtiManager();
      cucm.snapshot();
      return send([{ ev: 'TrunklineSnapshotEndEv' }]);
    }
    const fitting = legs().filter(({ state }) => STATES[name]?.includes(state) ?? state !== 'queued');
    const leg = fitting[pick % fitting.length];
    if (!leg) return;
    if (name === 'unpark') return cucm.unpark(other, leg.address);
    return name === 'consult' || name === 'redirect'
      ? cucm[name](leg.address, other, leg.id)
      : cucm[name](leg.address, leg.id);
  }
  function attempt(step) {
    try {
      act(step);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }

  for (const step of actions) {
    attempt(step);
    wait(10);
    check(cucm);
  }
  for (let round = 0; round < 100 && cucm.calls().length > 0; round += 1) attempt({ name: 'hangUp', pick: round });
  wait(1000);
  for (let minute = 0; minute < 45; minute += 5) wait(300_000);
}

const pictureOf = (calls, idOf, isRecorded) =>
  Object.fromEntries(
    calls.map((call) => [
      idOf(call),
      call.parties.map((leg) => `${leg.address} ${leg.state} ${isRecorded(call, leg)}`).sort(),
    ]),
  );

test('the model shows what the switch has, and every call ends once', () => {
  fc.assert(
    fc.property(scenario, (given) => {
      const model = new CallModel('hq');
      const events = [];
      const isObserved = ({ address }) => given.observed[PARTIES.indexOf(address)];
      // JTAPI cannot see an unobserved party hold or record.
      const asSeen = (call) => ({
        ...call,
        parties: call.parties.map((leg) =>
          isObserved(leg) ? leg : { ...leg, state: leg.state.replace('held', 'connected'), recording: false },
        ),
      });
      play(
        given,
        (frame) => events.push(...model.apply(frame).map(({ event }) => event)),
        (cucm) => {
          const inSight = model
            .liveCalls()
            .map(({ call }) => call)
            .filter(({ parties }) => parties.length > 0);
          expect(
            pictureOf(
              inSight,
              (call) => call.nativeId,
              (call, leg) => call.recording.lines.some((line) => line.address === leg.address),
            ),
          ).toEqual(
            pictureOf(
              cucm.callsInSight().map(asSeen),
              (call) => call.id,
              (_, leg) => leg.recording,
            ),
          );
        },
      );

      expect(model.liveCalls()).toEqual([]);
      expect(model.everything().filter(([key]) => /^(call|join):/.test(key))).toEqual([]);
      expect(events.filter(({ type }) => type.endsWith('event_rejected'))).toEqual([]);
      const callEvents = events.filter(isCallEvent);
      for (const id of new Set(callEvents.map(({ subject }) => subject))) {
        const own = callEvents.filter(({ subject }) => subject === id);
        const places = (name) => own.flatMap(({ type }, index) => (type === `trunkline.call.${name}` ? [index] : []));
        expect([places('started'), places('ended')]).toEqual([[0], [own.length - 1]]);
        expect(own.map(({ data }) => data.seq)).toEqual(own.map((_, index) => index + 1));
        expect(places('recording_started')).toHaveLength(places('recording_stopped').length);
        expect(own.flatMap((event) => callEventSchema.safeParse(event).error?.issues ?? [])).toEqual([]);
      }
    }),
    RUNS,
  );
});

test('a model rebuilt from its checkpoint before every frame makes the same bytes', () => {
  fc.assert(
    fc.property(scenario, (given) => {
      const steady = new CallModel('hq');
      const stored = new Map();
      play(given, (frame) => {
        const restarted = new CallModel(
          'hq',
          [...stored].map(([key, json]) => [key, JSON.parse(json)]),
        );
        expect(JSON.stringify(restarted.apply(frame))).toBe(JSON.stringify(steady.apply(frame)));
        for (const [key, record] of restarted.takeChanges()) {
          if (record === null) stored.delete(key);
          else stored.set(key, JSON.stringify(record));
        }
      });
    }),
    { ...RUNS, numRuns: RUNS.numRuns / 3 },
  );
});
