/** How the model's records look from outside. */
import type { Call, CallContext, Party, PartyRef } from '../../contract/call.js';
import { isoTime } from '../../contract/cloud-event.js';
import { partyName, refOf } from '../../contract/party.js';
import type { CallRecord, PartyRecord } from './records.js';
import type { Store } from './store.js';

const ANONYMOUS: PartyRef = { address: 'anonymous', withheld: true };

/** Every address that leaves the model passes through here, so a withheld number has no other way out. */
export function publicRef(store: Store, call: CallRecord, party: PartyRef): PartyRef {
  return call.withheld.includes(party.address) && !store.isObserved(party) ? ANONYMOUS : refOf(party);
}

export function contextOf(call: CallRecord): CallContext {
  return { ...call.inherited, ...call.context };
}

export function stateOf({ state, held }: PartyRecord): Party['state'] | undefined {
  return held && state !== 'failed' ? 'held' : state;
}

/** Changes whenever a subscriber's picture of who is on the call would. */
export function outlineOf(call: CallRecord): string {
  const parties = call.parties.filter((party) => party.state).map((party) => `${partyName(party)}=${stateOf(party)}`);
  return [...parties, call.park?.slot].join();
}

function directionOf(store: Store, { caller, called, line }: CallRecord): Call['direction'] {
  if (!caller) return 'unknown';
  if (store.isObserved(caller)) return store.isObserved(called) ? 'internal' : 'outbound';
  return line ? 'inbound' : 'unknown';
}

export function viewOf(store: Store, call: CallRecord): Call {
  const shown = (party: PartyRef) => publicRef(store, call, party);
  const optionalTime = (millis?: number) => (millis === undefined ? undefined : isoTime(millis));
  const recorded = call.sessions.filter(({ kind }) => kind === 'recording').map(({ party }) => shown(party));
  const { park } = call;
  return {
    id: call.id,
    nativeId: call.nativeId,
    parentId: call.parentId,
    previousId: call.previousId,
    direction: directionOf(store, call),
    caller: call.caller ? shown(call.caller) : null,
    called: call.called ? shown(call.called) : null,
    parties: call.parties.flatMap((party): Party[] => {
      const state = stateOf(party);
      if (!state) return [];
      const terminals = party.terminals.map((terminal) => ({ ...terminal }));
      return [
        { ...shown(party), state, observed: !party.kind && store.isObserved(party), kind: party.kind, terminals },
      ];
    }),
    context: contextOf(call),
    recording: { active: recorded.length > 0, lines: recorded, pausedUntil: optionalTime(call.pausedUntil) },
    park:
      park && !park.left ? { since: isoTime(park.since), slot: park.slot, by: park.by && shown(park.by) } : undefined,
    startedAt: isoTime(call.startedAt),
    answeredAt: optionalTime(call.answeredAt),
  };
}
