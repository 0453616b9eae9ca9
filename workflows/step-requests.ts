/** The ways to ask for a step: an update, or from another workflow a signal. */
import { CancellationScope, currentUpdateInfo, defineSignal, defineUpdate, setHandler } from '@temporalio/workflow';
import { STEP_ID_SEPARATOR, STEP_SIGNAL, type StepOutcome } from '../contract/actor.js';
import { describeIssues, errorBody } from '../contract/errors.js';
import type { ParsedStepArgs, StepName, StepResult } from '../contract/steps.js';
import type { TimedStepRequest } from '../contract/workflow.js';
import { outcomeOf, stepError, type Actor } from './actor.js';
import { presentState, tell } from './watchers.js';

const RESULTS_KEPT = 20;

export type Steps = { [Name in StepName]: (args: ParsedStepArgs<Name>) => Promise<StepResult<Name>> };

export function handleSteps(actor: Actor, steps: Steps): void {
  const { state, input } = actor;
  /** Temporal joins a repeat to its first by the update's id, but that id changes with the encryption key. */
  const underWay = new Map<string, Promise<StepOutcome>>();

  async function run<Name extends StepName>(
    id: string,
    name: Name,
    args: unknown,
    deadline?: unknown,
  ): Promise<unknown> {
    const parsed = await parseArgs(name, args);
    const request = `${name} ${JSON.stringify(parsed)}`;
    let outcome = state.results.find((earlier) => earlier.id === id);
    if (!outcome) {
      const key = `${id} ${request}`;
      // It may have waited in Temporal for a worker, long after its caller gave up.
      if (typeof deadline === 'number' && Date.now() > deadline && !underWay.has(key))
        throw stepError(errorBody('deadline_exceeded', 'the deadline passed before the step began'));
      const running = underWay.get(key) ?? outcomeOf(steps[name](parsed));
      underWay.set(key, running);
      outcome = { id, request, ...(await running) };
      underWay.delete(key);
      state.results = [...state.results.slice(1 - RESULTS_KEPT), outcome];
    }
    if (outcome.request !== request)
      throw stepError(errorBody('id_conflict', 'this id belongs to another step; give each its own'));
    if (outcome.error) throw stepError(outcome.error);
    return outcome.result;
  }

  const names = Object.keys(steps) as StepName[];
  for (const name of names) {
    setHandler(defineUpdate<unknown, [args: unknown, deadline: unknown]>(name), (args, deadline) => {
      const [id = ''] = (currentUpdateInfo()?.id ?? '').split(STEP_ID_SEPARATOR);
      return CancellationScope.nonCancellable(() => run(id, name, args, deadline));
    });
  }
  setHandler(defineSignal<[Partial<TimedStepRequest> | undefined]>(STEP_SIGNAL), (request) =>
    CancellationScope.nonCancellable(async () => {
      const { replyTo, id, args, deadline } = request ?? {};
      const name = names.find((known) => known === request?.name);
      if (!name || typeof replyTo !== 'string' || !replyTo || typeof id !== 'string') return;
      const outcome = await outcomeOf(run(id, name, args, deadline));
      await tell(replyTo, { callId: input.callId, events: [], state: presentState(actor), step: { id, ...outcome } });
    }),
  );
}

/**
 * The sandbox evaluates modules afresh for every workflow, and building the schemas costs more than a
 * plain call does in all. So they are loaded by the first step, which rules out a (synchronous) validator.
 */
async function parseArgs<Name extends StepName>(name: Name, args: unknown): Promise<ParsedStepArgs<Name>> {
  const { STEPS } = await import(/* webpackMode: "eager" */ '../contract/steps.js');
  const parsed = STEPS[name].args.safeParse(args ?? {});
  if (!parsed.success) throw stepError(errorBody('bad_request', describeIssues(parsed.error)));
  return parsed.data as ParsedStepArgs<Name>;
}
