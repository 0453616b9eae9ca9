import type { CloudEvent } from '../contract/cloud-event.js';
import { eventStream } from '../contract/subjects.js';
import type { Bus } from './connection.js';

/** A site's stored events after a place in its stream, then new ones as they come, in order and with no gap. */
export async function* followEvents(
  bus: Bus,
  site: string,
  after: number,
  signal?: AbortSignal,
): AsyncGenerator<CloudEvent> {
  const consumer = await bus.jetstream().consumers.get(eventStream(site), { opt_start_seq: after + 1 });
  const messages = await consumer.consume();
  const stop = () => messages.stop();
  signal?.addEventListener('abort', stop);
  void bus.closed().then(stop);
  try {
    if (signal?.aborted) return;
    for await (const message of messages) {
      const event = parseEvent(message.string());
      if (event) yield event;
    }
  } finally {
    signal?.removeEventListener('abort', stop);
    stop();
  }
}

/** Anyone with the right may publish on these subjects; what is not an event is passed over. */
export function parseEvent(text: string): CloudEvent | undefined {
  try {
    const event = JSON.parse(text) as Partial<CloudEvent> | null;
    return event?.specversion === '1.0' ? (event as CloudEvent) : undefined;
  } catch {
    return undefined;
  }
}
