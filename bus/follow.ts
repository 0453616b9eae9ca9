/** Reading a site's stored events, for subscribers. */
import { AckPolicy, DeliverPolicy, nanos, type Consumer, type JsMsg } from 'nats';
import type { CloudEvent } from '../contract/cloud-event.js';
import { messageOf, TrunklineError } from '../contract/errors.js';
import type { Bus } from './connection.js';
import { pacedFeed, type Feed } from './paced-feed.js';

export interface Source {
  stream: string;
  subjects: string[];
  /** Start after this sequence of the stream. */
  after?: number;
}

export interface FollowOptions {
  /** Start at this time, where a source has no `after`. With neither, only new events come. */
  since?: Date;
  /** The server remembers the place under this name, and the start counts only the first time. */
  durable?: string;
  signal?: AbortSignal;
}

export interface StoredEvent {
  event: CloudEvent;
  stream: string;
  sequence: number;
}

/** An event that a subscriber has had for this long without asking for the next goes to it, or another, again. */
const ACK_WAIT_MS = 30_000;

/**
 * Given a list of filters, the client leaves the consumer's name out of the request's subject. Permissions cannot
 * tell that from a change to the dispatchers' consumer, and so refuse it. This view of the bus puts the name in.
 */
function namingConsumers(bus: Bus): Bus {
  const request: Bus['request'] = (subject, payload, options) => {
    if (!/\.CONSUMER\.CREATE\.[^.]+$/.test(subject)) return bus.request(subject, payload, options);
    const { config } = JSON.parse(Buffer.from(payload ?? '').toString()) as { config: { name: string } };
    return bus.request(`${subject}.${config.name}`, payload, options);
  };
  return Object.assign(Object.create(bus) as Bus, { request });
}

async function openConsumer(
  bus: Bus,
  { stream, subjects, after }: Source,
  { since, durable }: FollowOptions,
): Promise<Consumer> {
  const { streams, consumers } = await bus.jetstreamManager({ checkAPI: false });
  const start =
    after === undefined && since
      ? { deliver_policy: DeliverPolicy.StartTime, opt_start_time: since.toISOString() }
      : {
          deliver_policy: DeliverPolicy.StartSequence,
          opt_start_seq: (after ?? (await streams.info(stream)).state.last_seq) + 1,
        };
  if (durable === undefined) {
    return namingConsumers(bus)
      .jetstream()
      .consumers.get(stream, { filterSubjects: subjects, ...start });
  }

  // The prefix keeps users' names apart from Trunkline's own consumers.
  const name = `subscriber-${durable}`;
  const exists = await consumers.info(stream, name).then(Boolean, () => false);
  // One event at a time keeps the order, even when a subscriber dies holding one.
  const settings = { filter_subjects: subjects, max_ack_pending: 1, ack_wait: nanos(ACK_WAIT_MS) };
  if (exists) await consumers.update(stream, name, settings);
  else await consumers.add(stream, { durable_name: name, ack_policy: AckPolicy.Explicit, ...start, ...settings });
  return bus.jetstream().consumers.get(stream, name);
}

/** Resolves once the place in each stream is fixed. Each stream's events keep their order; two streams have none between them. */
export async function followEvents(
  bus: Bus,
  sources: Source[],
  options: FollowOptions,
): Promise<AsyncIterable<StoredEvent>> {
  const consumers = await Promise.all(sources.map((source) => openConsumer(bus, source, options))).catch(
    (cause: unknown) => {
      throw new TrunklineError(
        'unavailable',
        `cannot read the site's events: ${messageOf(cause)}. Has its connector run yet?`,
        { cause },
      );
    },
  );
  return { [Symbol.asyncIterator]: () => read(bus, sources, consumers, options) };
}

async function* read(
  bus: Bus,
  sources: Source[],
  consumers: Consumer[],
  { durable, signal }: FollowOptions,
): AsyncGenerator<StoredEvent> {
  const open = async (consumer: Consumer, index: number): Promise<Feed> =>
    durable === undefined
      ? pacedFeed(consumer, (after) => openConsumer(bus, { ...sources[index]!, after }, {}))
      : consumer.consume();
  const feeds = await Promise.all(consumers.map(open));
  const stop = () => feeds.forEach((feed) => feed.stop());
  signal?.addEventListener('abort', stop);
  void bus.closed().then(stop);
  try {
    if (signal?.aborted) return;
    for await (const message of merged(feeds)) {
      if (signal?.aborted) return;
      const event = parseEvent(message.string());
      let isHandled = !event;
      try {
        if (event) yield { event, stream: message.info.stream, sequence: message.seq };
        isHandled = true;
      } finally {
        // Asking for the next event is what says that this one is done. Leaving the loop hands it back.
        // The feeds stop first, or it could be handed to their own pull again and wait there unread.
        if (!isHandled) stop();
        if (durable !== undefined && !bus.isClosed()) message[isHandled ? 'ack' : 'nak']();
      }
    }
  } finally {
    signal?.removeEventListener('abort', stop);
    stop();
  }
}

async function* merged(feeds: Feed[]): AsyncGenerator<JsMsg> {
  // Not `Promise.race`, which would keep a reaction on a quiet feed's promise for every message of a busy one.
  const ready: { result: IteratorResult<JsMsg> | Error; pull(): void }[] = [];
  let wake = () => {};
  for (const feed of feeds) {
    const iterator = feed[Symbol.asyncIterator]();
    const arrive = (result: IteratorResult<JsMsg> | Error) => (ready.push({ result, pull }), wake());
    const pull = () => void iterator.next().then(arrive, arrive);
    pull();
  }
  for (let open = feeds.length; open > 0;) {
    const next = ready.shift();
    if (!next) await new Promise<void>((resolve) => (wake = resolve));
    else if (next.result instanceof Error) throw next.result;
    else if (next.result.done) open -= 1;
    else {
      yield next.result.value;
      next.pull();
    }
  }
}

/** Anyone with the right may publish on these subjects; what is not an event is passed over. */
export function parseEvent(text: string): CloudEvent | undefined {
  try {
    const event = JSON.parse(text) as Partial<CloudEvent> | null;
    return event?.specversion === '1.0' && typeof event.data === 'object' && event.data
      ? (event as CloudEvent)
      : undefined;
  } catch {
    return undefined;
  }
}
