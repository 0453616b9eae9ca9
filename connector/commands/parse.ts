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
import { canonical, parseJson } from '../../contract/json.js';
import type { RequestKey } from '../requests.js';

export type Command = { [Name in CommandName]: { name: Name; args: ParsedArgs<Name> } }[CommandName] & {
  id: string;
  by?: string;
  key: RequestKey;
};

const bad = (message: string) => new TrunklineError('bad_request', message);

/** Checks a request as it came from NATS. */
export function parseCommand(name: string, payload: string, now: number): Command {
  if (!Object.hasOwn(COMMANDS, name)) {
    throw new TrunklineError('unknown_command', `no command "${name}"; there are ${Object.keys(COMMANDS).join(', ')}`);
  }
  const envelope = envelopeSchema.safeParse(parseJson(payload, 'the command'));
  if (!envelope.success) throw bad(describeIssues(envelope.error));
  const { id, by, deadline = now + DEFAULT_DEADLINE_MS, ...rest } = envelope.data;
  const args = COMMANDS[name as CommandName].args.safeParse(rest);
  if (!args.success) throw bad(describeIssues(args.error));

  const fingerprint = createHash('sha256')
    .update(`${name} ${canonical(args.data)}`)
    .digest('base64url');
  const key = {
    id: `cmd:${id}`,
    fingerprint,
    deadline: Math.floor(Math.max(0, Math.min(deadline, now + MAX_DEADLINE_MS))),
  };
  return { name, args: args.data, id, by, key } as Command;
}
