/** A consult call, and the two ways to finish it: transfer and conference. */
import type { JtapiEvent } from '../../../contract/jtapi.js';
import { farLegs, isConnected, isParked, isThrough, legOf, type Call, type Leg } from '../call.js';
import type { Exchange } from '../exchange.js';
import { invalidState, refused } from '../refusal.js';
import { dial } from './basic-call.js';
import { freePhone, requirePhone } from './hold.js';
import { bringOver } from './move.js';

export function consult(exchange: Exchange, leg: Leg, terminal: string, to: string): Call {
  requirePhone(leg, terminal, 'talking', 'held');
  if (!isThrough(leg)) throw invalidState(`${leg.line.name} has nobody to put on hold on call ${leg.call.id}`);
  const outstanding = consultLegOf(leg);
  if (outstanding) {
    throw refused('CTIERR_CONSULTCALL_ALREADY_OUTSTANDING', `consult call ${outstanding.call.id} is still up`);
  }
  leg.consult = dial(exchange, leg.line, terminal, to, leg.call.id);
  return leg.consult;
}

/** The same party on the consult call that it began from `leg`, while that lasts. */
export const consultLegOf = (leg: Leg): Leg | undefined => leg.consult && legOf(leg.consult, leg.line);

/** `first` and `second` are the controller's legs on the original call and on the consult call. */
export function transfer(exchange: Exchange, first: Leg, second: Leg, terminal: string): void {
  const [kept, lost] = checkJoin(first, second, terminal, 'CTIERR_TRANSFERFAILED');
  const fields = { transferredCall: lost.call.id, transferControllerAddress: kept.line.address };
  const tags = { reason: 'REASON_TRANSFER', metaCode: 'META_CALL_TRANSFERRING' };
  join(exchange, kept, lost, { name: 'CiscoTransfer', fields, tags }, () => {
    kept.call.lastRedirected = kept.line.address;
    exchange.drop(kept);
  });
}

export function conference(exchange: Exchange, first: Leg, second: Leg, terminal: string): void {
  const [kept, lost] = checkJoin(first, second, terminal, 'CTIERR_CONFERENCE_FAILED');
  if (![first, second].some((leg) => leg.phones.get(terminal) === 'talking')) freePhone(exchange, kept.line, terminal);
  const fields = {
    conferencedCall: lost.call.id,
    conferencedCalls: [lost.call.id],
    conferenceControllerAddress: kept.line.address,
  };
  const tags = { reason: 'REASON_CONFERENCE', metaCode: 'META_CALL_MERGING' };
  join(exchange, kept, lost, { name: 'CiscoConference', fields, tags }, () => exchange.talk(kept, terminal));
}

/** Gives the controller's leg on the call that will survive, then that on the other. */
function checkJoin(first: Leg, second: Leg, terminal: string, cisco: string): [kept: Leg, lost: Leg] {
  if (first === second) throw refused(cisco, 'a call cannot be joined to itself', 'InvalidArgumentException');
  for (const leg of [first, second]) {
    requirePhone(leg, terminal, 'talking', 'held');
    if (isParked(leg.call)) throw invalidState(`call ${leg.call.id} is parked`);
  }
  if (!farLegs(first).some(isConnected)) throw invalidState(`call ${first.call.id} has not been answered`);
  const twice = farLegs(second).find(({ line }) => legOf(first.call, line));
  if (twice) throw refused(cisco, `${twice.line.name} is on both calls`);
  const [firstIsConference, secondIsConference] = [first, second].map((leg) => leg.call.legs.length > 2);
  if (firstIsConference && secondIsConference) throw refused(cisco, 'the simulator does not chain two conferences');
  // A conference keeps its id, whichever call the request names.
  return secondIsConference ? [second, first] : [first, second];
}

interface Bracket {
  name: string;
  fields: Partial<JtapiEvent>;
  tags: Partial<JtapiEvent>;
}

function join(exchange: Exchange, kept: Leg, lost: Leg, bracket: Bracket, moveController: () => void): void {
  const { observer } = exchange;
  const [final, ending] = [kept.call, lost.call];
  const moved = farLegs(lost);
  const fields = { finalCall: final.id, ...bracket.fields };
  const sayEnd = (call: Call) => observer.callEvent(call, `${bracket.name}EndEv`, { ...fields, success: true });

  observer.tagged(bracket.tags, () => {
    for (const call of [final, ending]) observer.callEvent(call, `${bracket.name}StartEv`, fields);
    moveController();
    bringOver(exchange, moved, ending, final);
    exchange.drop(lost);
    for (const leg of moved) exchange.detach(leg, ending);
    sayEnd(ending);
    exchange.end(ending);
    sayEnd(final);
    observer.checkSight(final);
  });
}
