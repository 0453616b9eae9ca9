import type { JtapiEvent } from '../contract/jtapi.js';
import { ProviderMerger } from './trace-providers.js';
import { parseEvent, parseLineOnPhone, parseRecord, type TraceRecord } from './trace-record.js';

/** Traces give no year. This one is a leap year, so that every date exists. */
export const DEFAULT_TRACE_YEAR = 2000;

/** A later one has no ISO form. The one year's margin is for damaged days and hours. */
const LAST_YEAR = 9998;

/** Zone names such as `WIT` or `CST` are ambiguous, so the wall-clock time is kept and labelled UTC. */
export const timeOfRecord = ({ month, day, clock }: TraceRecord, year: number): number =>
  Date.UTC(year, month, day) + clock;

/** Turns the lines of one application's trace logs, in order, into capture events. */
export class TraceReader {
  private providers = new ProviderMerger();
  /** A phone's only line, or null once it has shown several. */
  private readonly lineOf = new Map<string, Pick<JtapiEvent, 'address' | 'partition'> | null>();
  private last?: TraceRecord;

  constructor(private year = DEFAULT_TRACE_YEAR) {}

  *read(line: string): Generator<JtapiEvent> {
    const record = parseRecord(line);
    if (!record) return;
    if (this.last && this.last.month - record.month > 6) this.year = Math.min(this.year + 1, LAST_YEAR);
    const at = timeOfRecord(record, this.year);
    if (this.last && record.number === 0) {
      // The application was restarted, and saw nothing in between.
      this.providers = new ProviderMerger();
      yield { ev: 'ProvOutOfServiceEv', at: timeOfRecord(this.last, this.year) };
    }
    this.last = record;
    this.learnLine(record);

    const parsed = parseEvent(record);
    if (!parsed || !this.providers.accept(parsed.provider, parsed.event, at)) return;
    const { event } = parsed;
    yield { ...event, ...(event.call && event.terminal ? this.lineOf.get(event.terminal) : undefined), at };
  }

  private learnLine(record: TraceRecord): void {
    const found = parseLineOnPhone(record);
    if (!found) return;
    const { terminal, address, partition } = found;
    const known = this.lineOf.get(terminal);
    if (known === undefined) this.lineOf.set(terminal, { address, partition });
    else if (known?.address !== address || known.partition !== partition) this.lineOf.set(terminal, null);
  }
}
