import { headers, type MsgHdrs, type PubAck } from 'nats';
import type { CloudEvent } from '../contract/cloud-event.js';
import { EVENT_CONTENT_TYPE } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';

/** Marks an event that has another from the same frame right behind it. */
export const MORE_HEADER = 'Trunkline-More';
/** JetStream drops a repeat by this. */
export const ID_HEADER = 'Nats-Msg-Id';

export function eventHeaders(id: string): MsgHdrs {
  const fields = headers();
  fields.append('Content-Type', EVENT_CONTENT_TYPE);
  fields.append(ID_HEADER, id);
  return fields;
}

export const publishEvent = (bus: Bus, subject: string, event: CloudEvent): Promise<PubAck> =>
  bus.jetstream().publish(subject, encodeJson(event), { headers: eventHeaders(event.id) });
