import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure, WorkflowNotFoundError, WorkflowUpdateFailedError, type Client } from '@temporalio/client';
import { STATE_QUERY, STEP_ID_SEPARATOR, type ActorResult, type ActorStatus } from '../contract/actor.js';
import { errorBodySchema } from '../contract/commands.js';
import { messageOf, TrunklineError } from '../contract/errors.js';
import { canonical } from '../contract/json.js';
import type { StepArgs, StepName, StepResult } from '../contract/steps.js';
import { callWorkflowId } from '../contract/subjects.js';
import { Keyring } from './encryption.js';

export interface WaitOptions {
  /** Stops the waiting. A step or command that has begun goes on. */
  signal?: AbortSignal;
}

export interface StepOptions extends WaitOptions {
  /** Asking again under the same id gives the first outcome and does nothing twice. */
  id?: string;
  /** The step will not begin after this, as it otherwise might when no worker is running. */
  deadline?: Date;
  /** On whose behalf. It is kept with the request in the call's history. */
  by?: string;
}

/** A subscriber can hear of a call just before the dispatcher has started its actor. */
const ACTOR_WAIT_MS = 15_000;

/** One call's actor. Each method throws a `TrunklineError` when it is refused or fails. */
export class CallHandle {
  constructor(
    readonly callId: string,
    private readonly temporal: Client,
    private readonly isLive: () => Promise<boolean>,
  ) {}

  /** Resolves when the transfer has finished or undone itself; `completed` says which. */
  transfer(args: StepArgs<'transfer'>, options?: StepOptions): Promise<StepResult<'transfer'>> {
    return this.step('transfer', args, options);
  }

  /** Resolves when the call is parked. Reminders and escalation follow as step events. */
  park(args: StepArgs<'park'> = {}, options?: StepOptions): Promise<StepResult<'park'>> {
    return this.step('park', args, options);
  }

  recording(args: StepArgs<'recording'>, options?: StepOptions): Promise<StepResult<'recording'>> {
    return this.step('recording', args, options);
  }

  /** The call's state and timeline. It works after the call too, while Temporal retains the workflow. */
  state({ signal }: WaitOptions = {}): Promise<ActorStatus> {
    return this.onActor(() => this.workflow.query<ActorStatus>(STATE_QUERY), signal);
  }

  /** Resolves when the call has ended. */
  result({ signal }: WaitOptions = {}): Promise<ActorResult> {
    return this.onActor(() => this.workflow.result() as Promise<ActorResult>, signal);
  }

  private get workflow() {
    return this.temporal.workflow.getHandle(callWorkflowId(this.callId));
  }

  /** Any step by its name. */
  async step<Name extends StepName>(
    name: Name,
    args: StepArgs<Name>,
    { id = randomUUID(), deadline, by, signal }: StepOptions = {},
  ): Promise<StepResult<Name>> {
    const text = `${name} ${canonical(args)}`;
    const keyring = this.temporal.options.loadedDataConverter.payloadCodecs.find((codec) => codec instanceof Keyring);
    const digest = keyring?.digest(text) ?? createHash('sha256').update(text).digest('hex');
    const updateId = [id, digest.slice(0, 12)].join(STEP_ID_SEPARATOR);
    const request = () =>
      this.workflow.executeUpdate<StepResult<Name>, [unknown, unknown, unknown]>(name, {
        args: [args, deadline?.getTime() ?? null, by ?? null],
        updateId,
      });
    return this.onActor(request, signal);
  }

  private async onActor<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const giveUpAt = Date.now() + ACTOR_WAIT_MS;
    for (let checksSinceEnd = 0; ; await sleep(100)) {
      signal?.throwIfAborted();
      try {
        return await (signal ? this.temporal.withAbortSignal(signal, request) : request());
      } catch (cause) {
        signal?.throwIfAborted();
        if (!(cause instanceof WorkflowNotFoundError)) throw translate(cause);
        // A short call can be over before its actor exists, so even then it gets a moment.
        if (!(await this.isLive()) && (checksSinceEnd += 1) > 10) {
          throw new TrunklineError('call_not_found', `no live call has the id "${this.callId}"`, { cause });
        }
        if (Date.now() > giveUpAt) {
          throw new TrunklineError('unavailable', 'the call has no actor yet; is a worker running?', { cause });
        }
      }
    }
  }
}

function translate(cause: unknown): TrunklineError {
  const failure = cause instanceof WorkflowUpdateFailedError ? cause.cause : undefined;
  const body = errorBodySchema.safeParse(failure instanceof ApplicationFailure ? failure.details?.[0] : undefined).data;
  if (body) return TrunklineError.from(body);
  return new TrunklineError('outcome_unknown', `Temporal: ${messageOf(failure ?? cause)}`, { cause });
}
