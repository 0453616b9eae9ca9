import type { Party } from '../../contract/call.js';
import type { Attempt, ParsedStepArgs, StepResult } from '../../contract/steps.js';
import type { Actor } from '../actor.js';
import { partyOn, takeCall } from '../agent.js';
import { canTakeBack, transferBlind } from './blind.js';
import { transferByConsult } from './consult.js';

export function transferStep(actor: Actor, args: ParsedStepArgs<'transfer'>): Promise<StepResult<'transfer'>> {
  return actor.exclusively('transfer', async () => {
    const agent = await takeCall(actor, args);
    // A target that could keep an unanswered call is consulted instead, and gets the call the moment it answers.
    const mode = args.mode === 'blind' && (await canTakeBack(actor, args.targets)) ? 'blind' : 'consult';
    const plan = { ...args, agent, talkSeconds: args.mode === 'blind' ? 0 : args.talkSeconds };
    const attempts = await (mode === 'blind' ? transferBlind : transferByConsult)(actor, plan);

    const { target, outcome } = lastOf(attempts);
    if (outcome === 'completed') {
      await actor.publish('transfer_completed', { target, mode, attempts });
      return { completed: true, target, mode, attempts };
    }
    const failure = { reason: outcome, restored: isBackWith(actor, agent), mode, attempts } as const;
    await actor.publish('transfer_failed', failure);
    return { completed: false, ...failure };
  });
}

/** There is always at least one target, so at least one attempt. */
export const lastOf = (attempts: Attempt[]): Attempt => attempts.at(-1) ?? { target: '', outcome: 'refused' };

function isBackWith(actor: Actor, agent: Party): boolean {
  const state = partyOn(actor.call, agent)?.state;
  return !actor.isOver && (state === 'connected' || state === 'alerting' || state === 'offered');
}
