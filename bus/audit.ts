import { createHash } from 'node:crypto';
import type { PubAck } from 'nats';
import { AUDIT_FORMAT, type AuditRecord } from '../contract/audit.js';
import { isoTime } from '../contract/cloud-event.js';
import { auditStream, auditSubject } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';
import { storedAfter, storedAt } from './stored.js';

export type AuditEntry = Omit<AuditRecord, 'version' | 'at'>;

export function writeAudit(bus: Bus, site: string, entry: AuditEntry, msgID?: string): Promise<PubAck> {
  const record: AuditRecord = { version: AUDIT_FORMAT, at: isoTime(Date.now()), ...entry };
  return bus.jetstream().publish(auditSubject(site, entry.command), encodeJson(record), { msgID });
}

/** Stores one record for each command id. For a repeat, it gives the record of the first. */
export async function writeAuditOnce(bus: Bus, site: string, entry: AuditEntry): Promise<AuditEntry> {
  const key = createHash('sha256')
    .update(entry.id ?? '')
    .digest('base64url');
  const { duplicate, seq } = await writeAudit(bus, site, entry, key);
  const first = duplicate && (await storedAt(bus, auditStream(site), seq));
  return first ? (JSON.parse(first.text) as AuditRecord) : entry;
}

/** Oldest first. */
export async function* auditRecords(bus: Bus, site: string): AsyncGenerator<AuditRecord> {
  for await (const { text } of storedAfter(bus, auditStream(site), auditSubject(site, '>'))) {
    yield JSON.parse(text) as AuditRecord;
  }
}
