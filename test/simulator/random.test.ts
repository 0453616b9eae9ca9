/** The switch is the judge of other tests, so its events must add up to its own truth whatever people do. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { jtapiEventSchema, type JtapiEvent } from '../../contract/jtapi.js';
import type { LineSpec } from '../../simulator/index.js';
import { bench, refusalOf, X } from './bench.js';

const STATES: Record<string, string> = { Established: 'connected', NetworkAlerting: 'alerting' };
const PEOPLE = ['A', 'B', 'C', 'D', X];

/** Follows events naively, and throws on any that does not fit what came before. */
function follow(calls: Map<string, Map<string, string>>, { ev, call = '', address = '' }: JtapiEvent): void {
  if (!call || ev === 'CiscoAddrParkStatusEv') return;
  const parties = calls.get(call);
  const active = ev.endsWith('CallActiveEv');
  if (active === Boolean(parties)) throw new Error(`${ev} on ${call}, which is ${parties ? 'in' : 'out of'} sight`);
  if (!parties) return void calls.set(call, new Map());
  if (address && (ev === 'ConnCreatedEv') === parties.has(address)) throw new Error(`${ev} for ${address} on ${call}`);
  if (ev === 'CallInvalidEv' && parties.size > 0) throw new Error(`${call} is invalid with parties on it`);
  const state = /^CallCtlConn(\w+)Ev$/.exec(ev)?.[1];
  if (ev === 'CallObservationEndedEv') calls.delete(call);
  else if (ev === 'ConnCreatedEv') parties.set(address, 'new');
  else if (state === 'Disconnected') parties.delete(address);
  else if (state) parties.set(address, STATES[state] ?? state.toLowerCase());
}

const person = fc.constantFrom(...PEOPLE);
const line = fc.record({
  observed: fc.boolean(),
  park: fc.constantFrom('classic', 'monitored'),
  recording: fc.constantFrom('selective', 'automatic'),
  terminals: fc.uniqueArray(fc.constantFrom('T1', 'T2', 'T3', 'T4', 'T5', 'T6'), { minLength: 1, maxLength: 2 }),
  behaviour: fc.constantFrom<LineSpec['behaviour']>(
    'ring',
    { answerAfterMs: 0 },
    { answerAfterMs: 0 },
    { declineAfterMs: 1 },
  ),
  forwardNoRetrieve: fc.option(person, { nil: undefined }),
});
const action = fc.constantFrom(
  ...(['dial', 'dial', 'answer', 'decline', 'hangUp', 'hold', 'resume', 'consult', 'consult', 'redirect'] as const),
  ...(['completeTransfer', 'conference', 'park', 'unpark', 'startRecording', 'wait', 'outage'] as const),
);

it('emits events that add up to the calls in sight, refuses without a trace, and leaks no call', () => {
  const property = fc.property(
    fc.record({ A: line, B: line, C: line, D: line }),
    fc.boolean(),
    fc.array(fc.tuple(action, person, person), { minLength: 40, maxLength: 80 }),
    (lines, preserveParkedCallId, steps) => {
      const { cucm, clock, events } = bench(lines, { preserveParkedCallId });
      const seen = new Map<string, Map<string, string>>();
      for (const [what, who, whom] of steps) {
        const before = cucm.calls();
        let refused: unknown;
        const act = () => {
          if (what === 'wait') clock.advance(200_000);
          else if (what === 'outage') cucm[cucm.inService && who === X ? 'failCtiManager' : 'recoverCtiManager']();
          else if (what === 'unpark') cucm.unpark(who, '7001');
          else if (what === 'dial' || what === 'consult' || what === 'redirect') cucm[what](who, whom);
          else cucm[what](who);
          clock.advance(0);
        };
        const caused = events(() => (refused = refusalOf(act)));
        if (refused) expect([caused, cucm.calls()]).toEqual([[], before]);
        for (const event of caused) follow(seen, jtapiEventSchema.parse(event));
        const truth = cucm
          .callsInSight()
          .map(
            ({ id, parties }) =>
              [id, new Map(parties.map((p) => [p.address, p.state.replace('held', 'connected')]))] as const,
          );
        expect(seen).toEqual(new Map(truth));
      }
      for (const who of PEOPLE) for (const { id } of cucm.callsOf(who)) cucm.hangUp(who, id);
      for (const who of PEOPLE) expect(cucm.callsOf(who)).toEqual([]);
      expect(cucm.calls()).toEqual([]);
      expect(events(() => clock.advance(3_600_000))).toEqual([]);
    },
  );
  fc.assert(property, { seed: 2748, numRuns: 300 });
});
