/** Looking back through a stream, as opposed to following it. */
import { randomUUID } from 'node:crypto';
import { AckPolicy, DeliverPolicy, nanos } from 'nats';
import { isoTime, type CloudEvent } from '../contract/cloud-event.js';
import { messageOf, TrunklineError } from '../contract/errors.js';
import type { Bus } from './connection.js';
import { parseEvent } from './follow.js';
import type { Extent } from './stored.js';

export interface Scan {
  stream: string;
  subject: string;
  /** Both ends count. Times are milliseconds since 1970, by the NATS server's clock. */
  range: Extent | { since: number; until: number };
  /** Only messages with this text are parsed, which is most of the cost. */
  containing?: string;
  signal?: AbortSignal;
}

export interface Found {
  event: CloudEvent;
  subject: string;
  storedAt: number;
}

const BATCH = 1000;
const BATCH_WAIT_MS = 5000;
/** The server removes the consumer of a process that died in mid-scan. */
const ABANDONED_MS = 30_000;

export function unreadable(cause: unknown): never {
  throw new TrunklineError('unavailable', `cannot read the site's stored events: ${messageOf(cause)}`, { cause });
}

/** The matching events that are stored now, oldest first. */
export function scanEvents(bus: Bus, scan: Scan): Promise<Found[]> {
  return collect(bus, scan).catch((error: unknown) => {
    scan.signal?.throwIfAborted();
    return unreadable(error);
  });
}

/** A sequence that parts the subject's messages stored before a time from those stored since, and belongs to the latter. */
export async function sequenceAt(bus: Bus, stream: string, subject: string, time: number): Promise<number> {
  const { delivered, remove } = await addConsumer(bus, stream, subject, { since: time }).catch(unreadable);
  await remove();
  return delivered.stream_seq + 1;
}

async function addConsumer(bus: Bus, stream: string, subject: string, start: { since: number } | { first: number }) {
  const { consumers } = await bus.jetstreamManager({ checkAPI: false });
  const info = await consumers.add(stream, {
    // Permissions can allow a consumer only if the request's subject names it.
    name: `scan-${randomUUID()}`,
    filter_subject: subject,
    ack_policy: AckPolicy.None,
    inactive_threshold: nanos(ABANDONED_MS),
    mem_storage: true,
    num_replicas: 1,
    ...('since' in start
      ? { deliver_policy: DeliverPolicy.StartTime, opt_start_time: isoTime(start.since) }
      : { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: start.first }),
  });
  return { ...info, remove: () => consumers.delete(stream, info.name).catch(() => undefined) };
}

async function collect(bus: Bus, { stream, subject, range, containing = '', signal }: Scan): Promise<Found[]> {
  const { name, num_pending, remove } = await addConsumer(bus, stream, subject, range);
  try {
    const consumer = await bus.jetstream().consumers.get(stream, name);
    const found: Found[] = [];
    for (let left = num_pending; left > 0;) {
      signal?.throwIfAborted();
      const before = left;
      for await (const message of await consumer.fetch({
        max_messages: Math.min(left, BATCH),
        expires: BATCH_WAIT_MS,
      })) {
        const storedAt = message.info.timestampNanos / 1e6;
        if ('until' in range ? storedAt > range.until : message.seq > range.last) return found;
        left = Math.min(left - 1, message.info.pending);
        const text = message.string();
        const event = text.includes(containing) && parseEvent(text);
        if (event) found.push({ event, subject: message.subject, storedAt });
      }
      if (left === before) throw new Error('JetStream stopped sending');
    }
    return found;
  } finally {
    await remove();
  }
}
