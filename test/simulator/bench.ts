import type { EventBatch, JtapiEvent } from '../../contract/jtapi.js';
import type { LinkError } from '../../contract/link.js';
import { ManualClock, Refusal, Switch, type LineSpec, type SwitchOptions } from '../../simulator/index.js';

/** An outside party. */
export const X = '+15550100';

/** A switch with no link. Lines A to D are observed, on phones TA to TD, unless `lines` says otherwise. */
export function bench(lines: Record<string, Partial<LineSpec>> = {}, options: Partial<SwitchOptions> = {}) {
  const clock = new ManualClock();
  const batches: EventBatch[] = [];
  const specs = Object.entries({ A: {}, B: {}, C: {}, D: {}, ...lines }).map(([address, spec]) => ({
    address,
    terminals: [`T${address}`],
    ...spec,
  }));
  const cucm = new Switch({ clock, emit: (batch) => batches.push(batch), lines: specs, firstCallId: 1, ...options });

  function events(action: () => unknown): JtapiEvent[] {
    const from = batches.length;
    action();
    return batches.slice(from).flatMap((batch) => batch.events);
  }

  return {
    cucm,
    clock,
    batches,
    events,
    /** The events that `action` causes, each as "call event address", and only those that match `only`. */
    story: (action: () => unknown, only = /./) =>
      events(action)
        .map(brief)
        .filter((line) => only.test(line)),
    /** An answered call. */
    talk(from: string, to: string): string {
      const call = cucm.dial(from, to);
      cucm.answer(to, call);
      return call;
    },
    /** The truth, as `{ '1/1': 'A connected, B held' }`. */
    state: () =>
      Object.fromEntries(
        cucm
          .calls()
          .map(({ id, parties }) => [
            id,
            parties.map((party) => `${party.address} ${party.state}${party.recording ? ' recorded' : ''}`).join(', '),
          ]),
      ),
  };
}

const brief = ({ call, ev, address, parkState }: JtapiEvent) =>
  [call, ev.replace(/Ev$/, ''), address, parkState].filter(Boolean).join(' ');

export const phone = (address: string) => ({ address, terminal: `T${address}` });

/** Expected events, one group to a line: "1/1 A: ConnCreated ConnConnected". */
export const chart = (text: string): string[] =>
  text
    .trim()
    .split('\n')
    .flatMap((line) => {
      const [who = '', names = ''] = line.trim().split(': ');
      const [call, ...address] = who.split(' ');
      return names.split(' ').map((name) => [call, name, ...address].join(' '));
    });

export function refusalOf(action: () => unknown): LinkError | undefined {
  try {
    action();
  } catch (error) {
    if (error instanceof Refusal) return error.error;
    throw error;
  }
  return undefined;
}

export const INVALID_STATE = { code: 'refused', cisco: 'CTIERR_ILLEGAL_CALLSTATE', exception: 'InvalidStateException' };

export const ciscoOf = (action: () => unknown) => refusalOf(action)?.cisco;

/** Leaves out the core events, which only echo their call-control twins. */
export const MAIN = /^(?!\S+ (Conn|TermConn|CallObservation))/;
