import type { CloudEvent } from '../contract/cloud-event.js';
import { eventStream } from '../contract/subjects.js';
import type { Bus } from './connection.js';
import { publishEvent } from './publish.js';
import { hasApiCode, NO_MESSAGE_FOUND } from './streams.js';

export interface Outgoing {
  subject: string;
  event: CloudEvent;
}

interface Queued extends Outgoing {
  more: boolean;
  sequence?: number;
}

/** Publishes in flight at once. */
const FLIGHT = 256;
/** How many strangers' messages to look past for the connector's own last one. */
const LOOK_BACK = 1000;

/**
 * Publishes events in order. Several are in flight at once, each conditional on the one before, so a
 * failure can leave no hole. It does not retry: its owner starts again from the last event stored.
 */
export class Outbox {
  private queue: Queued[] = [];
  private newest?: Queued;
  private last: Promise<void> = Promise.resolve();
  private scheduled = false;

  /** `sequence` is that of the stream's last message so far. */
  constructor(
    private readonly bus: Bus,
    private readonly sequence = 0,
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
    return this.last.then(() => newest?.sequence ?? this.sequence);
  }

  private async send(): Promise<void> {
    const { queue } = this;
    this.queue = [];
    this.scheduled = false;
    for (let start = 0; start < queue.length; start += FLIGHT) {
      const flight = queue.slice(start, start + FLIGHT);
      const publish = async (queued: Queued, index: number) => {
        const { subject, event, more } = queued;
        const stored = await publishEvent(this.bus, subject, event, { more, after: flight[index - 1]?.event.id });
        queued.sequence = stored.seq;
      };
      await Promise.all(flight.map(publish));
    }
  }
}

/** Where a site's stream ends, and the newest id in it that `parse` recognises. */
export async function lastStored<T>(
  bus: Bus,
  site: string,
  parse: (id: string) => T | undefined,
): Promise<{ sequence: number; id?: T }> {
  const { streams } = await bus.jetstreamManager({ checkAPI: false });
  const { state } = await streams.info(eventStream(site));
  for (let seq = state.last_seq; seq >= Math.max(1, state.first_seq, state.last_seq - LOOK_BACK); seq -= 1) {
    const message = await streams.getMessage(eventStream(site), { seq }).catch((error: unknown) => {
      if (!hasApiCode(error, NO_MESSAGE_FOUND)) throw error;
    });
    const parsed = message && parse(message.header.get('Nats-Msg-Id'));
    if (parsed) return { sequence: state.last_seq, id: parsed };
  }
  return { sequence: state.last_seq };
}
