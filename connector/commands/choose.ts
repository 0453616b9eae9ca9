/** Commands speak of calls and lines. This picks the connection and phone that JTAPI needs. */
import type { Call, Party, PartyRef, Terminal } from '../../contract/call.js';
import { TrunklineError } from '../../contract/errors.js';
import { isNamed, partyName, refOf } from '../../contract/party.js';
import type { CallModel } from '../model/model.js';

export interface Choice {
  line?: string;
  partition?: string;
  terminal?: string;
}

type Phone = PartyRef & { terminal: string };

export function liveCall(model: CallModel, callId: string): Call {
  const found = model.call(callId);
  if (found) return found.call;
  throw new TrunklineError(
    'call_not_found',
    `no live call has the id "${callId}"; use call.id from an event, not nativeId`,
  );
}

const namedLine = ({ line = '', partition }: Choice) => partyName({ address: line, partition });
const describe = (parties: Party[]) => parties.map((party) => `${partyName(party)} is ${party.state}`).join(', ');

function ambiguous(choices: string[], fields: string): TrunklineError {
  return new TrunklineError('ambiguous', `say which with ${fields}: ${choices.join(', ')}`);
}

/** The observed lines on the call that fit the choice. There is at least one. */
export function linesOn(call: Call, choice: Choice): Party[] {
  const observed = call.parties.filter((party) => party.observed);
  const named = observed.filter((party) => isNamed(party, choice));
  if (named.length > 0) return named;
  const present = observed.length > 0 ? describe(observed) : `it has none${call.park ? ' while it is parked' : ''}`;
  const wanted = choice.line === undefined ? 'no observed line is' : `${namedLine(choice)} is not an observed line`;
  throw new TrunklineError('line_not_found', `${wanted} on this call (${present})`);
}

export function connectionOn(call: Call, choice: Choice, states?: Party['state'][]): PartyRef & { call: string } {
  const lines = linesOn(call, choice);
  const [party, another] = lines.filter(({ state }) => states?.includes(state) ?? true);
  if (!party)
    throw new TrunklineError('invalid_state', `this needs a line that is ${states?.join(' or ')}; ${describe(lines)}`);
  if (another) throw ambiguous(lines.map(partyName), '"line"');
  return { call: call.nativeId, ...refOf(party) };
}

/** The phone on the call that is in the first of `states` that any is in. */
export function phoneOn(call: Call, choice: Choice, ...states: Terminal['state'][]): Phone & { call: string } {
  const lines = linesOn(call, choice);
  const phones = lines.flatMap((party) =>
    party.terminals
      .filter(({ name }) => name === (choice.terminal ?? name))
      .map(({ name, state }) => ({ state, phone: { ...refOf(party), terminal: name } })),
  );
  if (phones.length === 0 && choice.terminal) {
    throw new TrunklineError('line_not_found', `phone ${choice.terminal} is not on this call`);
  }
  for (const wanted of states) {
    const fitting = phones.filter(({ state }) => state === wanted).map(({ phone }) => phone);
    if (fitting.length > 0) return { call: call.nativeId, ...only(fitting) };
  }
  throw new TrunklineError('invalid_state', `this needs a phone that is ${states.join(' or ')}; ${describe(lines)}`);
}

/** A phone of an observed line, for a new call. */
export function phoneOf(model: CallModel, choice: Choice): Phone {
  const lines = model.linesWhere((line) => isNamed(line, choice));
  const phones = lines.flatMap((line) =>
    line.phones
      .filter(({ name }) => name !== '' && name === (choice.terminal ?? name))
      .map(({ name, inService }) => ({ inService, phone: { ...refOf(line), terminal: name } })),
  );
  if (phones.length === 0) {
    const what =
      lines.length > 0 ? `line ${namedLine(choice)} has no such phone` : `line ${namedLine(choice)} is not observed`;
    throw new TrunklineError('line_not_found', `${what}; check cucm.lines and the application user's devices`);
  }
  const working = phones.filter(({ inService }) => inService !== false).map(({ phone }) => phone);
  if (working.length === 0) throw new TrunklineError('unavailable', `line ${namedLine(choice)} is out of service`);
  return only(working);
}

function only(phones: Phone[]): Phone {
  const [phone, another] = phones;
  if (phone && !another) return phone;
  throw ambiguous(
    phones.map((choice) => `${partyName(choice)} on ${choice.terminal}`),
    '"line", "partition" or "terminal"',
  );
}
