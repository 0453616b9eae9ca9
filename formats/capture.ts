import { describeIssues, UserError } from '../contract/errors.js';
import { jtapiEventSchema, type JtapiEvent } from '../contract/jtapi.js';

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
  const parsed = jtapiEventSchema.safeParse(json);
  if (!parsed.success) throw new UserError(`${describeIssues(parsed.error)}; an event looks like ${EXAMPLE}`);
  return parsed.data;
}
