/** Carries a site's call events from JetStream to the actors. An event is acknowledged once Temporal has it. */
import { setTimeout as sleep } from 'node:timers/promises';
import { WorkflowExecutionAlreadyStartedError, type Client } from '@temporalio/client';
import type { Bus } from '../bus/connection.js';
import { ACK_WAIT_MS, consumeCallEvents, type Delivery } from '../bus/consume.js';
import { CALL_WORKFLOW, EVENTS_SIGNAL, type ActorEvent, type ActorInput } from '../contract/actor.js';
import type { Config } from '../contract/config.js';
import { describeIssues, messageOf } from '../contract/errors.js';
import { callEventSchema } from '../contract/events.js';
import type { Log } from '../contract/log.js';
import type { ParkPolicy } from '../contract/park-policy.js';
import { callWorkflowId, workflowQueueOf } from '../contract/subjects.js';
import { rulesFor } from '../rules/hours.js';
import { Lanes } from './lanes.js';

/** JTAPI delivers one action in a few batches, milliseconds apart. Waiting this long makes them one signal. */
const GATHER_MS = 20;
/** The rest of a frame may have gone to another dispatcher, or be events that are not about calls. */
const FRAME_WAIT_MS = 100;
/** With 16 KiB of context on each event, a signal stays under Temporal's 512 KiB warning. */
const EVENTS_PER_SIGNAL = 25;
const SIGNAL_TIMEOUT_MS = 10_000;

export interface DispatcherOptions {
  bus: Bus;
  temporal: Client;
  taskQueue: string;
  site: string;
  parkPolicy: ParkPolicy;
  automation?: Pick<Config, 'rules' | 'hours'>;
  log: Log;
}

interface Parcel {
  event: ActorEvent;
  delivery: Delivery;
  /** Actors that have yet to get it: the call's own, and its parent's. */
  remaining: number;
}

export async function startDispatcher(options: DispatcherOptions): Promise<{ stop(): Promise<void> }> {
  const { bus, site, log } = options;
  const inHand = new Map<number, Parcel>();
  let midFrame = false;

  const lanes = new Lanes<Parcel>({
    batch: EVENTS_PER_SIGNAL,
    async gather() {
      await sleep(GATHER_MS);
      for (let waited = GATHER_MS; midFrame && waited < FRAME_WAIT_MS; waited += GATHER_MS) await sleep(GATHER_MS);
    },
    async send(callId, parcels) {
      const events = parcels.map(({ event }) => event);
      await signalActor(options, callId, events);
      for (const parcel of parcels) {
        if ((parcel.remaining -= 1) > 0) continue;
        parcel.delivery.done();
        inHand.delete(parcel.delivery.sequence);
      }
    },
    onError(callId, error, attempt) {
      if (attempt % 20 === 1) log.warn({ callId, problem: messageOf(error) }, 'cannot reach the actor; trying again');
    },
  });

  const consumer = await consumeCallEvents(bus, site, log, (delivery) => {
    midFrame = delivery.more;
    if (inHand.has(delivery.sequence)) return;
    const parsed = parseEvent(delivery.text);
    if (typeof parsed === 'string') {
      log.error({ sequence: delivery.sequence, problem: parsed }, 'skipped a message that is not a call event');
      return delivery.reject();
    }
    const { id, parentId } = parsed.data.call;
    const actors = parentId === undefined ? [id] : [id, parentId];
    const parcel = { event: parsed, delivery, remaining: actors.length };
    inHand.set(delivery.sequence, parcel);
    for (const callId of actors) lanes.add(callId, parcel);
  });
  const keepAlive = setInterval(() => inHand.forEach(({ delivery }) => delivery.working()), ACK_WAIT_MS / 3);

  return {
    async stop() {
      consumer.stop();
      await lanes.stop();
      clearInterval(keepAlive);
      for (const { delivery } of inHand.values()) delivery.release();
    },
  };
}

/** The event, or what is wrong with it. */
function parseEvent(text: string): ActorEvent | string {
  try {
    const json = JSON.parse(text) as ActorEvent;
    const { error } = callEventSchema.safeParse(json);
    return error ? describeIssues(error) : ({ type: json.type, time: json.time, data: json.data } as ActorEvent);
  } catch {
    return 'not JSON';
  }
}

async function signalActor(options: DispatcherOptions, callId: string, events: ActorEvent[]): Promise<void> {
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
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  }
}
