import type { CommandName, CommandResult, Reply } from '../../contract/commands.js';
import { messageOf, TrunklineError } from '../../contract/errors.js';
import type { LinkOp } from '../../contract/link-ops.js';
import type { Log } from '../../contract/log.js';
import type { CallModel } from '../model/model.js';
import type { LinkReply } from '../requests.js';
import type { Session } from '../session.js';
import { parseCommand, type Command } from './parse.js';
import { ACTIONS, QUERIES, type ActionName, type QueryName } from './plans.js';
import { fromLinkError } from './refusals.js';

/** How long a reply waits for the command's own events, so that the next command finds their effect. */
const EVENTS_WAIT_MS = 2000;

type Planner<Result> = (model: CallModel, args: Command['args']) => Result;

/** Answers one NATS request. It never rejects. */
export async function execute(session: Session | undefined, name: string, payload: string, log: Log): Promise<Reply> {
  try {
    const command = parseCommand(name, payload, Date.now());
    if (!session?.caughtUp)
      throw new TrunklineError('unavailable', 'the connector has no link to the gateway just now');
    const result = command.name in QUERIES ? query(session.model, command) : await act(session, command);
    return { ok: true, result };
  } catch (error) {
    if (error instanceof TrunklineError) {
      log.debug({ command: name, code: error.code, cisco: error.cisco }, 'refused a command');
      return { ok: false, error: error.toJSON() };
    }
    log.error({ command: name, err: error }, 'a command failed unexpectedly');
    return { ok: false, error: { code: 'outcome_unknown', message: messageOf(error) } };
  }
}

function query(model: CallModel, { name, args }: Command): CommandResult<CommandName> {
  if (!model.isCurrent) {
    throw new TrunklineError(
      'unavailable',
      'the state of calls is not known until CUCM is back and has given a snapshot',
    );
  }
  return (QUERIES[name as QueryName] as Planner<CommandResult<QueryName>>)(model, args);
}

async function act(session: Session, command: Command): Promise<CommandResult<CommandName>> {
  const { lastSeq, result, error } = await ask(session, command);
  if (error) throw fromLinkError(error);

  const nativeId = command.name === 'dial' || command.name === 'consult' ? result?.call : undefined;
  const newCall = () => (nativeId === undefined ? undefined : session.model.idOfNative(nativeId));
  await session.until(
    () => session.hasApplied(lastSeq) && (!nativeId || Boolean(newCall())),
    Date.now() + EVENTS_WAIT_MS,
  );
  return command.name === 'park' ? { slot: result?.parkDN } : { callId: newCall(), nativeId };
}

async function ask({ model, requests }: Session, { name, args, key }: Command): Promise<LinkReply> {
  try {
    const op = (ACTIONS[name as ActionName] as Planner<LinkOp>)(model, args);
    if (op.op !== 'mark' && model.isOutOfService) throw new TrunklineError('unavailable', 'CUCM is out of service');
    return await requests.send(key, op);
  } catch (refusal) {
    // A repeat often looks wrong just because the first try worked, so the gateway's memory has the last word.
    const remembered = await requests.send(key, { op: 'recall', args: {} });
    if (remembered.error?.code !== 'not_remembered') return remembered;
    throw key.deadline < Date.now() ? new TrunklineError('deadline_exceeded', 'the deadline has passed') : refusal;
  }
}
