/** One line of a Cisco JTAPI trace log (`CiscoJtapiNN.log`). */
import type { JtapiEvent } from '../contract/jtapi.js';
import { ADDRESS_TYPES, CAUSES, CISCO_CAUSES, REASONS } from './trace-constants.js';

export interface TraceRecord {
  /** Counts from 0 in each run of the application, and goes on across rotated files. */
  number: number;
  month: number;
  day: number;
  /** Milliseconds since midnight. */
  clock: number;
  facility: string;
  text: string;
}

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const RECORD =
  /^[\s\0]*(\d+): +([A-Za-z]{3})\S* +(\d{1,2}) +(\d\d):(\d\d):(\d\d)[.,](\d{3}) +(?:\S+ +)?%JTAPI-([\w.]+)-\d-\w+:(.*)/s;

/** What a log picks up when it is copied from a web page or a coloured terminal. */
const PASTED = /\u00a0|\p{Cc}\[[\d;]*m/gu;

/** Object dumps run over many lines; only a record's first line matches. */
export function parseRecord(line: string): TraceRecord | undefined {
  const [, number, monthName = '', day, hours, minutes, seconds, millis, facility = '', text = ''] =
    RECORD.exec(line.replace(PASTED, (found) => (found === '\u00a0' ? ' ' : ''))) ?? [];
  const month = MONTHS.indexOf(monthName.toLowerCase());
  if (month < 0) return undefined;
  const clock = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(millis);
  return { number: Number(number), month, day: Number(day), clock, facility, text: text.replaceAll('\0', '').trim() };
}

/** `(P1-user) 5064/1 ConnCreatedEv 7003::1 …`, `(P1-user) [7003:] CiscoAddrInServiceEv …` or `(P1-user) ProvInServiceEv …` */
const EVENT = /^\((P\d+)-[^)]*\) +(?:(\d+\/\d+) +|\[([^\]]*)\] +)?([A-Z]\w*?Ev)(?:Impl)?(?= |$)(.*)/s;
/** Where the event's subject stops. Some releases leave out `[#n]`. */
const TAIL = /(?:^| )(?:\[#\d+\]|Cause: ?[\w-]+|CAUSE_\w+)/;
/** `number:partition:type`. A SIP URI can hold colons too, so the parts are counted from the right. */
const CONNECTION = /^(.*):([^:]*):(\d+)$/s;

const partitionOf = (text: string | undefined) => (text && text !== 'null' ? text : undefined);

function constant(tail: string, field: string, names: Partial<Record<number, string>>): string | undefined {
  const value = new RegExp(`(?:^| )${field}: ?(-?\\w+)`).exec(tail)?.[1];
  return value === undefined || value === '0' ? undefined : (names[Number(value)] ?? value);
}

function subjectOf(ev: string, text: string): Partial<JtapiEvent> {
  if (text === '') return {};
  if (/TermConn|CiscoTerm|CiscoRTP/.test(ev)) return { terminal: text };
  if (!/Conn|Addr/.test(ev)) return {};
  const [, address, partition, type] = CONNECTION.exec(text) ?? /^([^:]*):?(.*)$/s.exec(text) ?? [];
  return { address, partition: partitionOf(partition), type: ADDRESS_TYPES[Number(type)] };
}

/** The observer event in a record, if it holds one, and the provider that logged it. */
export function parseEvent({ facility, text }: TraceRecord): { provider: string; event: JtapiEvent } | undefined {
  if (facility !== 'JTAPI') return undefined;
  const [, provider, call, bracketed, ev, rest = ''] = EVENT.exec(text) ?? [];
  if (provider === undefined || ev === undefined) return undefined;
  const tailStart = TAIL.exec(rest)?.index ?? rest.length;
  const tail = rest.slice(tailStart);
  const event: JtapiEvent = {
    ev,
    call,
    ...subjectOf(ev, bracketed ?? rest.slice(0, tailStart).trim()),
    cause: constant(tail, 'Cause', CAUSES) ?? /CAUSE_\w+/.exec(tail)?.[0],
    callControlCause: constant(tail, 'CallCtlCause', CAUSES),
    ciscoCause: constant(tail, 'CiscoCause', CISCO_CAUSES),
    reason: constant(tail, 'FeatReason', REASONS),
  };
  return { provider, event };
}

/** A phone and one of its lines, as the lower layers log them: `{Line:SEP0001:7001::(1,820)`. */
export function parseLineOnPhone({
  text,
}: TraceRecord): { terminal: string; address: string; partition?: string } | undefined {
  const [, terminal, address, partition] = /\{Line:([^:|}]+):([^:|}]+):([^:|}]*):\(/.exec(text) ?? [];
  return terminal && address ? { terminal, address, partition: partitionOf(partition) } : undefined;
}
