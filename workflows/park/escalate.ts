/**
 * JTAPI cannot redirect a call out of a park slot. So an observed line fetches it and transfers it to
 * the fall-back number; if that fails the call is parked again, and its schedule starts over.
 */
import { isNamed, lineArgs } from '../../contract/party.js';
import type { StepEventDetails } from '../../contract/steps.js';
import type { Actor } from '../actor.js';
import { isUp } from '../agent.js';
import { confirm, mayHaveActed } from '../confirm.js';
import type { ParkState } from '../state.js';
import { refusedWith } from '../transfer/attempt.js';
import { transferByConsult } from '../transfer/consult.js';
import { isBackWith, lastOf } from '../transfer/step.js';
import { park as parkAgain } from './step.js';

const POSTPONE_MS = 5000;

type Failure = Pick<StepEventDetails<'park_escalation_failed'>, 'reason' | 'error'>;

export async function escalate(actor: Actor, park: ParkState): Promise<void> {
  const { policy } = park;
  const { fallback: to = '', ringSeconds } = policy;
  const { slot = park.slot, by } = actor.call.park ?? {};
  const via = policy.via === undefined ? by && lineArgs(by) : { line: policy.via };
  const report = (failure: Failure) =>
    actor.publish('park_escalation_failed', { slot, to, ...failure, stillParked: Boolean(actor.call.park) });
  const giveUp = (failure: Failure) => {
    park.escalation = 'done';
    return report(failure);
  };
  const postpone = async (failure: Failure) => {
    park.notBefore = Date.now() + POSTPONE_MS;
    if (park.escalation === 'postponed') return;
    park.escalation = 'postponed';
    await report(failure);
  };
  if (slot === undefined || !via) return giveUp({ reason: 'slot_unknown' });

  // Fetching a call puts the phone's present call on hold, which would strand someone else.
  const line = await actor.command('get_line', via);
  if (!line.ok) return postpone({ reason: 'unavailable', error: line.error });
  if (line.result.lines.some(({ talking }) => talking)) return postpone({ reason: 'line_busy' });
  if (actor.state.park !== park) return;

  const reply = await actor.command('unpark', { ...via, slot });
  const fetcher = () =>
    actor.call.park ? undefined : actor.call.parties.find((party) => isNamed(party, via) && isUp(party));
  const error = await confirm(
    actor,
    reply,
    () => actor.isOver || (mayHaveActed(reply) ? Boolean(fetcher()) : !actor.call.park),
  );
  if (error && actor.state.park === park) {
    const { outcome: reason } = refusedWith(error);
    return reason === 'unavailable' ? postpone({ reason, error }) : giveUp({ reason, error });
  }
  const agent = fetcher();
  // Someone else got there first, or the caller has gone.
  if (!agent || !mayHaveActed(reply)) return;

  const last = lastOf(await transferByConsult(actor, { agent, targets: [to], ringSeconds, talkSeconds: 0 }));
  if (last.outcome === 'completed') return actor.publish('park_escalated', { slot, to });
  if (last.outcome !== 'cancelled' && isBackWith(actor, agent)) await parkAgain(actor, agent, policy);
  await report({ reason: last.outcome, error: last.error });
}
