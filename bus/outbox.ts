import type { CloudEvent } from '../contract/cloud-event.js';
import { eventStream } from '../contract/subjects.js';
import type { Bus } from './connection.js';
import { publishEvent } from './publish.js';
import { hasApiCode, NO_MESSAGE_FOUND, WRONG_LAST_SEQUENCE } from './streams.js';

export interface Outgoing {
  subject: string;
  event: CloudEvent;
}

interface Queued extends Outgoing {
  more: boolean;
  sequence?: number;
}

/** The stream's last sequence, and the id of the newest event in it that a connector published. */
interface StreamEnd {
  sequence: number;
  id?: string;
}

/** Tells a connector's event ids from those of messages that others have put on the site's subjects. */
type IsOwn = (id: string) => unknown;

/** Publishes in flight at once. */
const FLIGHT = 256;
/** How many strangers' messages to look past for the connector's own last one. */
const LOOK_BACK = 1000;

/**
 * Publishes events in order. Several are in flight at once, each conditional on the one before, so a
 * failure can leave no hole, and a connector that has been replaced can add nothing.
 * It does not retry: its owner starts again from the last event stored.
 */
export class Outbox {
  private queue: Queued[] = [];
  private newest?: Queued;
  private last: Promise<void> = Promise.resolve();
  private scheduled = false;

  constructor(
    private readonly bus: Bus,
    private readonly site: string,
    private readonly isOwn: IsOwn,
    private end: StreamEnd = { sequence: 0 },
  ) {}

  /** Takes the events of one frame. */
  add(events: Outgoing[]): void {
    if (events.length === 0) return;
    events.forEach((outgoing, index) => this.queue.push({ ...outgoing, more: index < events.length - 1 }));
    this.newest = this.queue.at(-1);
    if (this.scheduled) return;
    this.scheduled = true;
    this.last = this.last.then(() => this.send());
    // A failure is reported by `stored`, and stops everything behind it.
    this.last.catch(() => undefined);
  }

  /** Resolves when JetStream has everything added so far, with the stream sequence of the last of it. */
  stored(): Promise<number> {
    const { newest } = this;
    return this.last.then(() => newest?.sequence ?? this.end.sequence);
  }

  private async send(): Promise<void> {
    const { queue } = this;
    this.queue = [];
    this.scheduled = false;
    for (let start = 0; start < queue.length; start += FLIGHT) await this.fly(queue.slice(start, start + FLIGHT));
  }

  private async fly(flight: Queued[]): Promise<void> {
    const publish = async (queued: Queued, index: number) => {
      const { subject, event, more } = queued;
      const expect = index === 0 ? { lastSequence: this.end.sequence } : { lastMsgID: flight[index - 1]?.event.id };
      queued.sequence = (await publishEvent(this.bus, subject, event, { more, expect })).seq;
    };
    const results = await Promise.allSettled(flight.map(publish));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure && failure === results[0] && (await this.skipStrangers(failure.reason))) return this.fly(flight);
    if (failure) throw failure.reason;
    // A repeat is acknowledged with the sequence that it had the first time.
    const sequence = Math.max(this.end.sequence, flight.at(-1)?.sequence ?? 0);
    this.end = { sequence, id: flight.at(-1)?.event.id };
  }

  /** Whether the stream has moved on only by messages that are no connector's. */
  private async skipStrangers(error: unknown): Promise<boolean> {
    if (!hasApiCode(error, WRONG_LAST_SEQUENCE)) return false;
    const end = await lastStored(this.bus, this.site, this.isOwn);
    if (end.id !== this.end.id || end.sequence === this.end.sequence) return false;
    this.end = end;
    return true;
  }
}

export async function lastStored(bus: Bus, site: string, isOwn: IsOwn): Promise<StreamEnd> {
  const { streams } = await bus.jetstreamManager({ checkAPI: false });
  const { state } = await streams.info(eventStream(site));
  for (let seq = state.last_seq; seq >= Math.max(1, state.first_seq, state.last_seq - LOOK_BACK); seq -= 1) {
    const message = await streams.getMessage(eventStream(site), { seq }).catch((error: unknown) => {
      if (!hasApiCode(error, NO_MESSAGE_FOUND)) throw error;
    });
    const id = message?.header.get('Nats-Msg-Id') ?? '';
    if (isOwn(id)) return { sequence: state.last_seq, id };
  }
  return { sequence: state.last_seq };
}
