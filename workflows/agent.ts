/** Which observed line a step acts through. */
import type { Call, Party, PartyRef } from '../contract/call.js';
import { errorBody, type ErrorBody } from '../contract/errors.js';
import { isNamed, isUp, lineArgs, partyName, sameParty } from '../contract/party.js';
import { stepError, type Actor } from './actor.js';
import { catchUp, requireLiveCall } from './catch-up.js';
import { insist } from './confirm.js';
import type { Duty } from './duty.js';

export const partyOn = (call: Call, line: PartyRef): Party | undefined =>
  call.parties.find((party) => sameParty(party, line));

/** The original party of a transfer or park. Between two observed lines it is the one that was called. */
function agentOf(call: Call, choice: { line?: string; partition?: string }): Party {
  const observed = call.parties.filter((party) => party.observed && isNamed(party, choice));
  if (observed.length === 0 && choice.line !== undefined) {
    throw stepError(errorBody('line_not_found', `${choice.line} is not an observed line on this call`));
  }
  const up = observed.filter(isUp);
  if (call.park || up.length === 0 || call.parties.filter((party) => isUp(party) && !party.kind).length < 2) {
    throw stepError(errorBody('invalid_state', `the call is ${call.park ? 'parked' : 'not connected'}`));
  }
  const [agent, another] = up.length > 1 ? up.filter((party) => !sameParty(party, call.caller)) : up;
  if (agent && !another) return agent;
  throw stepError(errorBody('ambiguous', `say which with "line": ${up.map(partyName).join(', ')}`));
}

/** Begins a transfer or park: finds the original party, and has it talking to the caller. */
export async function takeCall(actor: Actor, choice: { line?: string; partition?: string }): Promise<Party> {
  await requireLiveCall(actor);
  const agent = agentOf(actor.call, choice);
  const error = await resume(actor, agent);
  if (error) throw stepError(error);
  return agent;
}

/** A party as commands name it. A shared line holds on all its phones, so the one in use is remembered. */
export function phoneArgs(callId: string, agent: Party) {
  const { terminals } = agent;
  const phone = terminals.find(({ state }) => state === 'talking') ?? terminals.find(({ state }) => state === 'held');
  return { callId, ...lineArgs(agent), terminal: phone?.name };
}

/** Takes the call off hold at the agent's phone, if it is on hold and that would not put someone else on hold. */
async function resume(actor: Actor, agent: Party): Promise<ErrorBody | undefined> {
  const done = () => actor.isOver || partyOn(actor.call, agent)?.state !== 'held';
  const phone = phoneArgs(actor.input.callId, agent);
  const isAnothers = ({ callId, terminal }: { callId: string; terminal: string }) =>
    terminal === phone.terminal && callId !== phone.callId && !actor.state.consults[callId]?.isAbandoned;
  let isBusy = false;
  const error = await insist(
    actor,
    () => done() || isBusy,
    async () => {
      // Asked before every try, since an outage can lie between two.
      const line = await actor.command('get_line', lineArgs(agent));
      if (!line.ok || done()) return line;
      isBusy = line.result.lines.some(({ talking }) => talking.some(isAnothers));
      return isBusy ? line : actor.command('resume', phone);
    },
  );
  return isBusy ? errorBody('invalid_state', `the call is on hold and ${partyName(agent)} is on another call`) : error;
}

const RESUME_RETRY_MS = 3000;

/** Undoes a hold that a step made. If that cannot be done now, the actor goes on trying. */
export async function giveBack(actor: Actor, agent: Party): Promise<void> {
  const error = await resume(actor, agent);
  actor.state.owedResume = error && { agent, at: Date.now() + RESUME_RETRY_MS };
}

export function owedResume(actor: Actor): Duty {
  const { state } = actor;
  return {
    dueAt: () => (actor.isOver || actor.step ? undefined : state.owedResume?.at),
    async run() {
      // The agent may have gone back to the caller meanwhile, and a hold since then is the agent's own.
      const siteIsAway = await catchUp(actor);
      if (!state.owedResume || actor.step) return;
      if (siteIsAway) state.owedResume.at = Date.now() + RESUME_RETRY_MS;
      else await giveBack(actor, state.owedResume.agent);
    },
  };
}
