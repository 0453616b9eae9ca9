import { headers, type PubAck } from 'nats';
import type { CloudEvent } from '../contract/cloud-event.js';
import { EVENT_CONTENT_TYPE } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';

/** Marks an event that has another from the same frame right behind it. */
export const MORE_HEADER = 'Trunkline-More';

/** Stores an event in JetStream, which drops a repeat by its id. `expect` says what it must come right behind. */
export function publishEvent(
  bus: Bus,
  subject: string,
  event: CloudEvent,
  { expect = {}, more }: { expect?: { lastMsgID?: string; lastSequence?: number }; more?: boolean } = {},
): Promise<PubAck> {
  const fields = headers();
  fields.set('Content-Type', EVENT_CONTENT_TYPE);
  if (more) fields.set(MORE_HEADER, '1');
  // The client leaves this header out when the number is 0.
  if (expect.lastSequence !== undefined) fields.set('Nats-Expected-Last-Sequence', String(expect.lastSequence));
  return bus
    .jetstream()
    .publish(subject, encodeJson(event), { msgID: event.id, headers: fields, expect: { lastMsgID: expect.lastMsgID } });
}
