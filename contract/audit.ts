/** What is kept of each command, on `audit.<site>.<command>`. */
import type { ErrorCode } from './errors.js';

export const AUDIT_FORMAT = 1;

export interface AuditRecord {
  version: number;
  at: string;
  command: string;
  /** The name on the request's subject, which NATS permissions can vouch for. */
  sender?: string;
  /** On whose behalf, in the sender's own words. */
  by?: string;
  id?: string;
  args?: Record<string, unknown>;
  /** On an `accepted` record: the run of the gateway that it was for. */
  epoch?: string;
  /** `accepted` is stored before a command can act, and a second record says what came of it. */
  outcome: 'accepted' | 'done' | ErrorCode;
}
