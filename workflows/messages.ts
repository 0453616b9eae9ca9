/** The actor's signal, query and updates. */
import { currentUpdateInfo, defineQuery, defineSignal, defineUpdate, log, setHandler } from '@temporalio/workflow';
import { EVENTS_SIGNAL, STATE_QUERY, type ActorEvent, type ActorStatus } from '../contract/actor.js';
import { describeIssues } from '../contract/errors.js';
import { callEventSchema } from '../contract/events.js';
import { STEPS, type ParsedStepArgs, type StepName, type StepResult } from '../contract/steps.js';
import { stepError, type Actor } from './actor.js';
import { feedOf } from './apply.js';
import { receive } from './feed.js';
import { statusOf } from './recording/difference.js';

const RESULTS_KEPT = 20;

export function handleEvents(actor: Actor): void {
  const { state, input } = actor;
  setHandler(defineSignal<[unknown]>(EVENTS_SIGNAL), (events) => {
    for (const item of [events].flat()) {
      // A throw here would fail every later task of the workflow, so a stray signal is only logged.
      const { error } = callEventSchema.safeParse(item);
      if (error) log.error('ignored a signal that is not a call event', { problem: describeIssues(error) });
      const event = item as ActorEvent;
      const feed = error ? undefined : feedOf(state, input.callId, event);
      if (feed) actor.apply(feed, receive(feed, event, Date.now()));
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
  const parse = (args: unknown) => {
    const parsed = STEPS[name].args.safeParse(args ?? {});
    if (!parsed.success) throw stepError({ code: 'bad_request', message: describeIssues(parsed.error) });
    return parsed.data as ParsedStepArgs<Name>;
  };
  const handle = async (args: unknown) => {
    const updateId = currentUpdateInfo()?.id ?? '';
    const earlier = state.results.find(([id]) => id === updateId);
    if (earlier) return earlier[1];
    const result = await perform(parse(args));
    state.results = [...state.results.slice(1 - RESULTS_KEPT), [updateId, result]];
    return result;
  };
  // A step that its validator refuses leaves nothing in the history.
  setHandler(defineUpdate<unknown, [unknown]>(name), handle, { validator: (args: unknown) => void parse(args) });
}
