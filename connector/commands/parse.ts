import { createHash } from 'node:crypto';
import {
  COMMANDS,
  DEFAULT_DEADLINE_MS,
  envelopeSchema,
  MAX_DEADLINE_MS,
  type CommandName,
  type ParsedArgs,
} from '../../contract/commands.js';
import { describeIssues, TrunklineError } from '../../contract/errors.js';
import type { RequestKey } from '../requests.js';

export type Command = { [Name in CommandName]: { name: Name; args: ParsedArgs<Name>; key: RequestKey } }[CommandName];

const MAX_BYTES = 64 * 1024;
const MAX_DEPTH = 16;

const bad = (message: string) => new TrunklineError('bad_request', message);

/** Checks a request as it came from NATS. */
export function parseCommand(name: string, payload: string, now: number): Command {
  if (!Object.hasOwn(COMMANDS, name)) {
    throw new TrunklineError('unknown_command', `no command "${name}"; there are ${Object.keys(COMMANDS).join(', ')}`);
  }
  const envelope = envelopeSchema.safeParse(parseJson(payload, 'the command'));
  if (!envelope.success) throw bad(describeIssues(envelope.error));
  const { id, deadline = now + DEFAULT_DEADLINE_MS, ...rest } = envelope.data;
  const args = COMMANDS[name as CommandName].args.safeParse(rest);
  if (!args.success) throw bad(describeIssues(args.error));

  const fingerprint = createHash('sha256')
    .update(`${name} ${canonical(args.data, 0)}`)
    .digest('base64url');
  const key = { id: `cmd:${id}`, fingerprint, deadline: Math.floor(Math.min(deadline, now + MAX_DEADLINE_MS)) };
  return { name, args: args.data, key } as Command;
}

/** JSON from outside, within limits that make it safe to validate and store. */
export function parseJson(text: string, what: string): unknown {
  if (Buffer.byteLength(text) > MAX_BYTES) throw bad(`${what} is over ${MAX_BYTES} bytes`);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw bad(`${what} is not JSON; send one JSON object`);
  }
  // For its checks of depth and keys.
  canonical(json, 0);
  return json;
}

/** JSON with sorted keys, so that a retry that orders its fields differently is still the same command. */
function canonical(value: unknown, depth: number): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (depth > MAX_DEPTH) throw bad(`JSON may nest at most ${MAX_DEPTH} levels`);
  if (Object.hasOwn(value, '__proto__')) throw bad('"__proto__" cannot be a key; rename it');
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${fields.map(([key, field]) => `${JSON.stringify(key)}:${canonical(field, depth + 1)}`).join()}}`;
}
