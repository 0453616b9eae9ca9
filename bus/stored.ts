/** Reads streams by sequence. With no consumer there is no redelivery to disturb the order, and nothing to clean up. */
import type { MsgRequest, StoredMsg } from 'nats';
import type { Bus } from './connection.js';
import { hasApiCode, NO_MESSAGE_FOUND } from './streams.js';

export interface Stored {
  sequence: number;
  subject: string;
  text: string;
}

export const streamsOf = async (bus: Bus) => (await bus.jetstreamManager({ checkAPI: false })).streams;

async function find(bus: Bus, stream: string, query: MsgRequest): Promise<Stored | undefined> {
  let message: StoredMsg;
  try {
    message = await (await streamsOf(bus)).getMessage(stream, query);
  } catch (error) {
    if (hasApiCode(error, NO_MESSAGE_FOUND)) return undefined;
    throw error;
  }
  return { sequence: message.seq, subject: message.subject, text: message.string() };
}

export const storedAt = (bus: Bus, stream: string, seq: number) => find(bus, stream, { seq });

export const lastOn = (bus: Bus, stream: string, subject: string) => find(bus, stream, { last_by_subj: subject });

/** The messages on a subject that come after a sequence, oldest first, until there are no more. */
export async function* storedAfter(bus: Bus, stream: string, subject: string, after = 0): AsyncGenerator<Stored> {
  // The client's types lack `next_by_subj`, which servers have had since 2.9.
  const query = { seq: after + 1, next_by_subj: subject };
  for (let message; (message = await find(bus, stream, query)); query.seq = message.sequence + 1) yield message;
}

/** A message that is gone already counts as removed. */
export async function removeStored(bus: Bus, stream: string, sequence: number): Promise<void> {
  try {
    await (await streamsOf(bus)).deleteMessage(stream, sequence, false);
  } catch (error) {
    if (await storedAt(bus, stream, sequence)) throw error;
  }
}

/** The sequences that a stream still holds. `last` is below `first` when it holds none. */
export interface Extent {
  first: number;
  last: number;
}

export async function extentOf(bus: Bus, stream: string): Promise<Extent> {
  const { state } = await (await streamsOf(bus)).info(stream);
  return { first: Math.max(1, state.first_seq), last: state.last_seq };
}

export interface Page {
  messages: Stored[];
  /** The last sequence looked at. */
  through: number;
  /** The stream goes on after that. */
  hasMore: boolean;
}

/** Up to `size` messages after a sequence, fetched side by side. */
export async function readPage(bus: Bus, stream: string, after: number, size: number): Promise<Page> {
  const { first, last } = await extentOf(bus, stream);
  const start = Math.max(after + 1, first);
  const through = Math.min(last, start + size - 1);
  const found = await Promise.all(
    Array.from({ length: through - start + 1 }, (_, index) => storedAt(bus, stream, start + index)),
  );
  return { messages: found.filter((message) => message !== undefined), through, hasMore: through < last };
}

/** Calls `hint` when something is published on one of the subjects, until the returned function is called. */
export function onPublished(bus: Bus, subjects: string[], hint: () => void): () => void {
  const subscriptions = subjects.map((subject) => bus.subscribe(subject, { callback: hint }));
  return () => subscriptions.forEach((subscription) => subscription.unsubscribe());
}
