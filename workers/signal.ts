/** Handing call events to an actor, which is started if need be. */
import { WorkflowExecutionAlreadyStartedError, type Client } from '@temporalio/client';
import { CALL_WORKFLOW, EVENTS_SIGNAL, type ActorEvent, type ActorInput } from '../contract/actor.js';
import type { Config } from '../contract/config.js';
import { describeIssues } from '../contract/errors.js';
import { callEventSchema } from '../contract/events.js';
import type { ParkPolicy } from '../contract/park-policy.js';
import { callWorkflowId, workflowQueueOf } from '../contract/subjects.js';
import { rulesFor } from '../rules/hours.js';

const SIGNAL_TIMEOUT_MS = 10_000;

export interface ActorSettings {
  temporal: Client;
  taskQueue: string;
  site: string;
  parkPolicy: ParkPolicy;
  automation?: Pick<Config, 'rules' | 'hours'>;
}

/** The event, or what is wrong with it. */
export function parseCallEvent(text: string): ActorEvent | string {
  try {
    const json = JSON.parse(text) as ActorEvent;
    const { error } = callEventSchema.safeParse(json);
    return error ? describeIssues(error) : ({ type: json.type, time: json.time, data: json.data } as ActorEvent);
  } catch {
    return 'not JSON';
  }
}

/** False if the actor has already finished. */
export async function signalActor(options: ActorSettings, callId: string, events: ActorEvent[]): Promise<boolean> {
  const { temporal, taskQueue, site, parkPolicy, automation } = options;
  const workflowId = callWorkflowId(callId);
  const { startedAt = '' } = (events.find(({ data }) => data.call.id === callId) ?? events[0])?.data.call ?? {};
  // Temporal uses this only if the signal starts the actor.
  const rules = automation ? rulesFor(automation, site, startedAt) : [];
  const input: ActorInput = {
    site,
    callId,
    parkPolicy,
    ...(rules.length > 0 ? { rules, workflowQueue: workflowQueueOf(taskQueue) } : {}),
  };
  try {
    await temporal.withDeadline(Date.now() + SIGNAL_TIMEOUT_MS, () =>
      temporal.workflow.signalWithStart(CALL_WORKFLOW, {
        workflowId,
        taskQueue,
        args: [input],
        signal: EVENTS_SIGNAL,
        signalArgs: [events],
        // Otherwise a late or repeated event would start a finished call again.
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        // How long a call waits on a worker that died in mid-task. The default is 10 s.
        workflowTaskTimeout: '5 seconds',
      }),
    );
    return true;
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    return false;
  }
}
