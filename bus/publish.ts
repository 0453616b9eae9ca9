import { MsgHdrsImpl, type PubAck } from 'nats';
import type { CloudEvent } from '../contract/cloud-event.js';
import { EVENT_CONTENT_TYPE } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';

/** Marks an event that has another from the same frame right behind it. */
export const MORE_HEADER = 'Trunkline-More';
/** JetStream drops a repeat by this. */
export const ID_HEADER = 'Nats-Msg-Id';
/** JetStream refuses a message unless the stream's last has this id, or this sequence. */
export const AFTER_ID_HEADER = 'Nats-Expected-Last-Msg-Id';
export const AFTER_SEQUENCE_HEADER = 'Nats-Expected-Last-Sequence';

/**
 * The client's own class checks each name and value letter by letter, and encodes into a new buffer each time.
 * These names are constants and the values are our own ids and numbers.
 */
export class EventHeaders extends MsgHdrsImpl {
  constructor(id: string) {
    super();
    this.put('Content-Type', EVENT_CONTENT_TYPE);
    this.put(ID_HEADER, id);
  }

  put(name: string, value: string): void {
    this.headers.set(name, [value]);
  }

  override encode(): Uint8Array {
    return Buffer.from(this.toString());
  }
}

export const publishEvent = (bus: Bus, subject: string, event: CloudEvent): Promise<PubAck> =>
  bus.jetstream().publish(subject, encodeJson(event), { headers: new EventHeaders(event.id) });
