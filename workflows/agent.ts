/** Which observed line a step acts through. */
import type { Call, Party, PartyRef } from '../contract/call.js';
import { isNamed, lineArgs, partyName, sameParty } from '../contract/party.js';
import { stepError, type Actor } from './actor.js';
import { insist } from './confirm.js';

export const partyOn = (call: Call, line: PartyRef): Party | undefined =>
  call.parties.find((party) => sameParty(party, line));

export const isUp = ({ state }: Party): boolean => state === 'connected' || state === 'held';

/** The original party of a transfer or park. Between two observed lines it is the one that was called. */
export function agentOf(call: Call, choice: { line?: string; partition?: string }): Party {
  const observed = call.parties.filter((party) => party.observed && isNamed(party, choice));
  if (observed.length === 0 && choice.line !== undefined) {
    throw stepError({ code: 'line_not_found', message: `${choice.line} is not an observed line on this call` });
  }
  const up = observed.filter(isUp);
  if (call.park || up.length === 0 || call.parties.filter((party) => isUp(party) && !party.kind).length < 2) {
    throw stepError({ code: 'invalid_state', message: `the call is ${call.park ? 'parked' : 'not connected'}` });
  }
  const [agent, another] = up.length > 1 ? up.filter((party) => !sameParty(party, call.caller)) : up;
  if (agent && !another) return agent;
  throw stepError({ code: 'ambiguous', message: `say which with "line": ${up.map(partyName).join(', ')}` });
}

/** A party as commands name it. A shared line holds on all its phones, so the one in use is remembered. */
export function phoneArgs(callId: string, agent: Party) {
  const { terminals } = agent;
  const phone = terminals.find(({ state }) => state === 'talking') ?? terminals.find(({ state }) => state === 'held');
  return { callId, ...lineArgs(agent), terminal: phone?.name };
}

/** Takes the call off hold at the agent's phone, if it is on hold. */
export function resume(actor: Actor, agent: Party): ReturnType<typeof insist> {
  return insist(
    actor,
    () => actor.isOver || partyOn(actor.call, agent)?.state !== 'held',
    () => actor.command('resume', phoneArgs(actor.input.callId, agent)),
  );
}
