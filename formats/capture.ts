import { isoTime } from '../contract/cloud-event.js';
import { describeIssues, UserError } from '../contract/errors.js';
import { MAX_EVENT_DEPTH, nestsBeyond } from '../contract/json.js';
import { MARK_EVENT, parseJtapiEvent, timeOf, type EventBatch, type JtapiEvent } from '../contract/jtapi.js';

const EXAMPLE = '{"ev":"CallActiveEv","call":"5064/1"}';

/** Reads one line of a capture. A blank line or a `#` or `//` comment gives nothing. */
export function parseCaptureLine(line: string): JtapiEvent | undefined {
  // Joining files that each begin with a byte-order mark leaves one in mid-file, which `trim` also takes.
  const text = line.trim();
  if (text === '' || text.startsWith('#') || text.startsWith('//')) return undefined;
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new UserError(`not JSON; a capture has one whole object a line, such as ${EXAMPLE}`);
  }
  if (nestsBeyond(json, MAX_EVENT_DEPTH)) throw new UserError(`an event may nest at most ${MAX_EVENT_DEPTH} levels`);
  const { data, error } = parseJtapiEvent(json);
  if (error) throw new UserError(`${describeIssues(error)}; an event looks like ${EXAMPLE}`);
  return data;
}

/** A batch as lines of a capture. Marks are left out: they hold business data, under ids that a replay does not have. */
export function captureLines({ at, events }: EventBatch, change = (event: JtapiEvent) => event): string {
  return events
    .filter(({ ev }) => ev !== MARK_EVENT)
    .map((event) => `${JSON.stringify({ ...change(event), at: isoTime(timeOf(event) ?? at) })}\n`)
    .join('');
}
