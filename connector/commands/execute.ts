import { COMMANDS, type CommandName, type CommandResult, type Reply } from '../../contract/commands.js';
import { errorBody, messageOf, TrunklineError } from '../../contract/errors.js';
import type { LinkOp } from '../../contract/link-ops.js';
import type { Log } from '../../contract/log.js';
import type { CallModel } from '../model/model.js';
import type { LinkReply } from '../requests.js';
import type { Session } from '../session.js';
import { ACTIONS, type ActionName } from './actions.js';
import { parseCommand, type Command } from './parse.js';
import { QUERIES, type QueryName } from './queries.js';
import { fromLinkError } from './refusals.js';
import { send } from './send.js';

/** How long a reply waits for the command's own events, so that the next command finds their effect. */
const EVENTS_WAIT_MS = 2000;

type Result = CommandResult<CommandName>;

/** What the gateway can do while CUCM is out of service. */
const NEED_NO_CUCM: LinkOp['op'][] = ['mark', 'openProvider', 'closeProvider'];

/** Answers one NATS request. It never rejects. */
export async function execute(session: Session | undefined, name: string, payload: string, log: Log): Promise<Reply> {
  try {
    const command = parseCommand(name, payload, Date.now());
    if (!session?.caughtUp)
      throw new TrunklineError('unavailable', 'the connector has no link to the gateway just now');
    const result = await (command.name in QUERIES ? query : act)(session, command);
    return { ok: true, result };
  } catch (error) {
    if (error instanceof TrunklineError) {
      log.debug({ command: name, code: error.code, cisco: error.cisco }, 'refused a command');
      return { ok: false, error: error.toJSON() };
    }
    log.error({ command: name, err: error }, 'a command failed unexpectedly');
    return { ok: false, error: errorBody('outcome_unknown', messageOf(error)) };
  }
}

async function query(session: Session, { name, args }: Command): Promise<Result> {
  if (!session.model.isCurrent) {
    throw new TrunklineError(
      'unavailable',
      'the state of calls is not known until CUCM is back and has given a snapshot',
    );
  }
  return (QUERIES[name as QueryName] as (session: Session, args: Command['args']) => Result | Promise<Result>)(
    session,
    args,
  );
}

async function act(session: Session, command: Command): Promise<Result> {
  const { lastSeq, result, error } = await ask(session, command);
  if (error) throw fromLinkError(error);

  const nativeId = 'callId' in COMMANDS[command.name].result.shape ? result?.call : undefined;
  const newCall = () => (nativeId === undefined ? undefined : session.model.idOfNative(nativeId));
  await session.until(
    () => session.hasApplied(lastSeq) && (!nativeId || Boolean(newCall())),
    Date.now() + EVENTS_WAIT_MS,
  );
  return { callId: newCall(), nativeId, slot: result?.parkDN, response: result?.response };
}

async function ask(session: Session, { name, args, key }: Command): Promise<LinkReply> {
  const { model, requests } = session;
  try {
    const op = (ACTIONS[name as ActionName] as (model: CallModel, args: Command['args']) => LinkOp)(model, args);
    if (!NEED_NO_CUCM.includes(op.op) && model.isOutOfService)
      throw new TrunklineError('unavailable', 'CUCM is out of service');
    return await send(session, key, op);
  } catch (refusal) {
    // A repeat often looks wrong just because the first try worked, so the gateway's memory has the last word.
    const remembered = await requests.send(key, { op: 'recall', args: {} });
    if (remembered.error?.code !== 'not_remembered') return remembered;
    const isMalformed = refusal instanceof TrunklineError && refusal.code === 'bad_request';
    throw !isMalformed && key.deadline < Date.now()
      ? new TrunklineError('deadline_exceeded', 'the deadline has passed')
      : refusal;
  }
}
