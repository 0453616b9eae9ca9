/** A consultative transfer: the caller holds while the original party's phone rings the target. */
import type { ActorEvent } from '../../contract/actor.js';
import type { Reply } from '../../contract/commands.js';
import { lineArgs, sameParty } from '../../contract/party.js';
import type { Attempt } from '../../contract/steps.js';
import type { Actor } from '../actor.js';
import { giveBack, phoneArgs } from '../agent.js';
import { catchUpPatiently } from '../catch-up.js';
import { confirm, insist, mayHaveActed, neverBegan } from '../confirm.js';
import type { Feed } from '../state.js';
import { inTurn, refusedWith, type Outcome, type TransferPlan } from './attempt.js';

/** Every attempt ends with the consult call cleared and the caller back, so there is only one way to undo. */
export function transferByConsult(actor: Actor, plan: TransferPlan): Promise<Attempt[]> {
  return inTurn(
    plan.targets,
    async (target) => {
      if (actor.isOver) return { outcome: 'caller_hung_up' };
      return actor.listening((heard) => new ConsultAttempt(actor, plan, heard).run(target));
    },
    () => actor.state.owedResume !== undefined,
  );
}

class ConsultAttempt {
  private readonly earlier: string[];
  private dialled?: Reply<'consult'>;

  constructor(
    private readonly actor: Actor,
    private readonly plan: TransferPlan,
    private readonly heard: readonly ActorEvent[],
  ) {
    this.earlier = Object.keys(actor.state.consults);
  }

  async run(target: string): Promise<Outcome> {
    const result = await this.offer(target);
    // An agent who has gone back to the caller with the target on the line has taken over, and keeps both calls.
    const takenOver = result.outcome === 'cancelled' && this.isAnswered;
    if (result.outcome === 'completed' || takenOver) return result;
    await this.clearConsult();
    // The agent may have pressed Transfer while we were giving up.
    if (this.has('transferred')) return { outcome: 'completed' };
    await giveBack(this.actor, this.plan.agent);
    return result;
  }

  private get phone() {
    return phoneArgs(this.actor.input.callId, this.plan.agent);
  }

  /** The agent can begin a consult call too, so the reply says which is ours. If it was lost, the first new one is. */
  private get consult(): Feed | undefined {
    const { dialled } = this;
    if (!dialled || neverBegan(dialled)) return undefined;
    const { consults } = this.actor.state;
    const named = dialled.ok ? dialled.result.callId : undefined;
    const feed = consults[named ?? Object.keys(consults).find((id) => !this.earlier.includes(id)) ?? ''];
    return feed?.call && feed;
  }

  private get isAnswered(): boolean {
    return this.consult?.call?.answeredAt !== undefined;
  }

  /** The far end can transfer or conference too, which is none of this attempt's doing. */
  private has(name: 'transferred' | 'conferenced'): boolean {
    const { address } = this.plan.agent;
    return this.heard.some(
      ({ type, data }) =>
        type === `trunkline.call.${name}` && (('by' in data && data.by?.address) || address) === address,
    );
  }

  /** What has ended the attempt, if anything has. */
  private verdict(): Outcome | undefined {
    const { actor, consult } = this;
    if (this.has('transferred')) return { outcome: 'completed' };
    const agentWentBack = this.heard.some(
      (event) => event.type === 'trunkline.call.resumed' && sameParty(event.data.party, this.plan.agent),
    );
    if (this.has('conferenced') || actor.ended?.reason === 'merged') return { outcome: 'cancelled' };
    if (actor.ended) return { outcome: actor.ended.reason === 'unseen' ? 'out_of_sight' : 'caller_hung_up' };
    if (consult?.failure) return { outcome: consult.failure === 'other' ? 'rejected' : consult.failure };
    // A consult that was merged is explained by the call's own event, which is just behind.
    if (consult?.ended) return consult.ended.outcome === 'merged' ? undefined : { outcome: 'rejected' };
    return agentWentBack ? { outcome: 'cancelled' } : undefined;
  }

  private async offer(target: string): Promise<Outcome> {
    const { actor, plan } = this;
    const decided = () => this.verdict() !== undefined;
    // The one dial of this attempt. Whatever goes wrong, it is not sent again under another id.
    const reply = await actor.command('consult', { ...this.phone, to: target });
    this.dialled = reply;
    const error = await confirm(
      actor,
      reply,
      () => this.consult !== undefined || (actor.ended !== undefined && !mayHaveActed(reply)),
    );
    if (error || !this.consult) return this.verdict() ?? (error ? refusedWith(error) : { outcome: 'outcome_unknown' });

    await actor.until(() => decided() || this.isAnswered, plan.ringSeconds * 1000);
    if (this.isAnswered) await actor.until(decided, plan.talkSeconds * 1000);
    if (!(await catchUpPatiently(actor))) return { outcome: 'unavailable' };
    if (!this.isAnswered) return this.verdict() ?? { outcome: 'no_answer' };

    const consultCallId = this.consult.call?.id;
    const refusal = await insist(actor, decided, () => actor.command('transfer', { ...this.phone, consultCallId }));
    return this.verdict() ?? (refusal ? refusedWith(refusal) : { outcome: 'outcome_unknown' });
  }

  private async clearConsult(): Promise<void> {
    const { consult } = this;
    const callId = consult?.call?.id;
    if (!consult || callId === undefined) return;
    consult.isAbandoned = true;
    let gone = false;
    await insist(
      this.actor,
      () => gone || consult.ended !== undefined,
      async () => {
        const reply = await this.actor.command('hangup', { callId, ...lineArgs(this.plan.agent) });
        gone = !reply.ok && reply.error.code === 'call_not_found';
        return reply;
      },
    );
  }
}
