import { AckPolicy, ConsumerEvents, DeliverPolicy, nanos } from 'nats';
import type { CloudEvent } from '../contract/cloud-event.js';
import type { Log } from '../contract/log.js';
import { allCallEvents, allEvents, allSteps, eventStream } from '../contract/subjects.js';
import type { Bus } from './connection.js';
import { parseEvent } from './follow.js';
import { MORE_HEADER } from './publish.js';

/** After this long without word from a dispatcher, its events go to another. */
export const ACK_WAIT_MS = 5000;

const LOST: string[] = [ConsumerEvents.ConsumerDeleted, ConsumerEvents.ConsumerNotFound, ConsumerEvents.StreamNotFound];

/** One stored event, in a dispatcher's hands. */
export interface Delivery {
  /** Its place in the stream. */
  sequence: number;
  text: string;
  /** Another event from the same frame is right behind it. */
  more: boolean;
  done(): void;
  /** Asks for more time. */
  working(): void;
  /** Hands it back for another dispatcher. */
  release(): void;
}

export interface CallEventConsumer {
  /** Events that are not yet acknowledged, delivered or not. */
  lag(): Promise<number>;
  /** Resolves when it has stopped, with the error if it was not asked to. */
  closed: Promise<Error | void>;
  stop(): void;
}

/** Reads a site's call events as the dispatchers' shared durable consumer. */
export async function consumeCallEvents(
  bus: Bus,
  site: string,
  log: Log,
  handle: (delivery: Delivery) => void,
): Promise<CallEventConsumer> {
  const { consumers } = await bus.jetstreamManager({ checkAPI: false });
  const create = () =>
    consumers.add(eventStream(site), {
      durable_name: 'dispatcher',
      filter_subject: allCallEvents(site),
      deliver_policy: DeliverPolicy.All,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
      // This is the bound on every queue in the dispatchers.
      max_ack_pending: 2000,
    });
  const info = await create();
  const consumer = await bus.jetstream().consumers.get(info.stream_name, info.name);
  const messages = await consumer.consume({
    max_messages: 500,
    expires: 10_000,
    callback: (message) => {
      const unlessClosed = (act: () => void) => () => void (bus.isClosed() || act());
      handle({
        sequence: message.seq,
        text: message.string(),
        more: message.headers?.has(MORE_HEADER) ?? false,
        done: unlessClosed(() => message.ack()),
        working: unlessClosed(() => message.working()),
        release: unlessClosed(() => message.nak()),
      });
    },
  });
  const restore = async () => {
    for await (const { type } of await messages.status()) {
      if (!LOST.includes(type)) continue;
      log.error({ reason: type }, "the dispatchers' consumer is gone; making it again");
      // With the stream gone too this fails, and the client goes on reporting until the connector has made that again.
      await create().catch(() => undefined);
    }
  };
  void restore();
  return {
    lag: () => consumer.info().then(({ num_pending, num_ack_pending }) => num_pending + num_ack_pending),
    closed: messages.closed(),
    stop: () => messages.stop(),
  };
}

/** Shows a site's events and step events as they are published, with no guarantee of getting each. */
export function watchSite(bus: Bus, site: string, handle: (event: CloudEvent) => void): void {
  for (const subject of [allEvents(site), allSteps(site)]) {
    bus.subscribe(subject, {
      callback: (error, message) => {
        const event = error ? undefined : parseEvent(message.string());
        if (event) handle(event);
      },
    });
  }
}
