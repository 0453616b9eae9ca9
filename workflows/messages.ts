/** The actor's signal, query and updates. */
import {
  ApplicationFailure,
  CancellationScope,
  currentUpdateInfo,
  defineQuery,
  defineSignal,
  defineUpdate,
  log,
  setHandler,
} from '@temporalio/workflow';
import { EVENTS_SIGNAL, STATE_QUERY, STEP_ID_SEPARATOR, type ActorEvent, type ActorStatus } from '../contract/actor.js';
import { errorBody, describeIssues, type ErrorBody } from '../contract/errors.js';
import type { ParsedStepArgs, StepName, StepResult } from '../contract/steps.js';
import { stepError, type Actor } from './actor.js';
import { feedOf } from './apply.js';
import { receive } from './feed.js';
import { statusOf } from './recording/difference.js';

const RESULTS_KEPT = 20;

/** The dispatcher checks each event in full. This only keeps a signal sent by hand from breaking the actor. */
function isEvent(item: unknown): item is ActorEvent {
  const { type, time, data } = (item ?? {}) as Partial<ActorEvent>;
  const isNamed = typeof type === 'string' && typeof time === 'string' && Number.isInteger(data?.seq);
  return isNamed && Array.isArray(data?.call?.parties) && Array.isArray(data.call.recording?.lines);
}

export function handleEvents(actor: Actor): void {
  setHandler(defineSignal<[unknown]>(EVENTS_SIGNAL), (events) => {
    for (const event of [events].flat()) {
      const feed = isEvent(event) && feedOf(actor.state, actor.input.callId, event);
      if (feed) actor.apply(feed, receive(feed, event, Date.now()));
      else log.warn('ignored a signal that is not an event of this call');
    }
  });
}

export function handleQuery(actor: Actor): void {
  setHandler(defineQuery<ActorStatus>(STATE_QUERY), () => {
    const { own, recording, timeline, timelineOmitted } = actor.state;
    const { call, seq, ended } = own;
    const { recorded, paused } = recording;
    const { step } = actor;
    return {
      call,
      seq,
      ended,
      step,
      recording: { ...statusOf(recording, call), recorded, paused },
      timeline,
      timelineOmitted,
    };
  });
}

export function handleStep<Name extends StepName>(
  actor: Actor,
  name: Name,
  perform: (args: ParsedStepArgs<Name>) => Promise<StepResult<Name>>,
): void {
  const { state } = actor;
  const handle = async (args: unknown) => {
    const [id = ''] = (currentUpdateInfo()?.id ?? '').split(STEP_ID_SEPARATOR);
    const parsed = await parseArgs(name, args);
    const request = `${name} ${JSON.stringify(parsed)}`;
    let outcome = state.results.find((earlier) => earlier.id === id);
    if (!outcome) {
      outcome = { id, request, ...(await outcomeOf(perform(parsed))) };
      state.results = [...state.results.slice(1 - RESULTS_KEPT), outcome];
    }
    if (outcome.request !== request)
      throw stepError(errorBody('id_conflict', 'this id belongs to another step; give each its own'));
    if (outcome.error) throw stepError(outcome.error);
    return outcome.result;
  };
  setHandler(defineUpdate<unknown, [unknown]>(name), (args) => CancellationScope.nonCancellable(() => handle(args)));
}

async function outcomeOf(step: Promise<unknown>): Promise<{ result?: unknown; error?: ErrorBody }> {
  try {
    return { result: await step };
  } catch (failure) {
    if (failure instanceof ApplicationFailure && failure.details?.[0])
      return { error: failure.details[0] as ErrorBody };
    throw failure;
  }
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
