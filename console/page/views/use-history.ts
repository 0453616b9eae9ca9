import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { CallEvent } from '../../../contract/events.js';
import type { StepEvent } from '../../../contract/steps.js';
import type { AnyEvent } from '../../../contract/subscription.js';
import { callPath } from '../data/api.js';
import { isOfCall, isOfStep } from '../logic/events.js';
import { useLoad } from './hooks.js';
import type { Scene } from './scene.js';

type Told = CallEvent | StepEvent;

/** A timeline is a search of the streams, so none is begun for a row that the arrow keys only pass. */
const PASSING_MS = 80;

/** A call's stored events, and those that come while it is open. */
export function useHistory(
  { api, feed }: Scene,
  callId: string,
): { events?: Told[]; workflowUrl?: string; problem?: string } {
  const heard = useMemo<Told[]>(() => [], []);
  // Before the request, so that no event falls between the two.
  useLayoutEffect(() => {
    const listener = (event: AnyEvent) => {
      if (!isOfCall(event) && !isOfStep(event)) return;
      if (event.subject === callId || event.data.call.parentId === callId) heard.push(event);
    };
    feed.listeners.add(listener);
    return () => feed.listeners.delete(listener);
  }, []);
  const { value, problem } = useLoad(
    (signal) => api.get<{ events: Told[]; workflowUrl?: string }>(callPath(callId, 'timeline'), signal),
    [feed.starts],
    { afterMs: PASSING_MS },
  );
  const events = useMemo(
    () => value && [...new Map([...value.events, ...heard].map((event) => [event.id, event])).values()],
    [value, heard.length],
  );
  return { events, workflowUrl: value?.workflowUrl, problem };
}
