import { AUDIT_FORMAT, type AuditRecord } from '../contract/audit.js';
import { isoTime } from '../contract/cloud-event.js';
import { auditStream, auditSubject } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';
import { storedAfter } from './stored.js';

export type AuditEntry = Omit<AuditRecord, 'version' | 'at'>;

export async function writeAudit(bus: Bus, site: string, entry: AuditEntry): Promise<void> {
  const record: AuditRecord = { version: AUDIT_FORMAT, at: isoTime(Date.now()), ...entry };
  await bus.jetstream().publish(auditSubject(site, entry.command), encodeJson(record));
}

/** Oldest first. */
export async function* auditRecords(bus: Bus, site: string): AsyncGenerator<AuditRecord> {
  for await (const { text } of storedAfter(bus, auditStream(site), auditSubject(site, '>'))) {
    yield JSON.parse(text) as AuditRecord;
  }
}
