/** Commands as NATS requests, for both ends. */
import { ErrorCode, NatsError } from 'nats';
import { isoTime } from '../contract/cloud-event.js';
import type { CommandName, CommandRequest, Reply } from '../contract/commands.js';
import { errorBody, messageOf, type ErrorBody } from '../contract/errors.js';
import { commandSubject } from '../contract/subjects.js';
import { encodeJson, signed, type Bus } from './connection.js';

/** Never throws for a refusal or a lost reply: both come back as a reply with a code. */
export async function sendCommand<Name extends CommandName>(
  bus: Bus,
  { site, name, id, deadline, by, args }: CommandRequest<Name>,
  timeoutMs: number,
): Promise<Reply<Name>> {
  try {
    const payload = encodeJson({ ...args, id, deadline: isoTime(deadline), by });
    const reply = await bus.request(signed(bus, commandSubject(site, name)), payload, { timeout: timeoutMs });
    return reply.json<Reply<Name>>();
  } catch (error) {
    return { ok: false, error: transportError(error, site) };
  }
}

const codeOf = (error: unknown) => (error instanceof NatsError ? (error.code as ErrorCode) : undefined);

function transportError(error: unknown, site: string): ErrorBody {
  const code = codeOf(error);
  if (code === ErrorCode.NoResponders) return errorBody('unavailable', `no connector is serving site ${site}`);
  // Only a refused publish shows that nothing was done. With a refused inbox the command may have gone out.
  const denied = error instanceof NatsError ? error.permissionContext : undefined;
  if (denied?.operation === 'publish') return errorBody('forbidden', `this NATS user may not send ${denied.subject}`);
  if (code === ErrorCode.MaxPayloadExceeded) return errorBody('bad_request', 'the command is too large for NATS');
  return errorBody('outcome_unknown', `no reply from the connector (${messageOf(error)}); repeat with the same id`);
}

/** Asks one of the user's services. If it throws, the message says what was wrong in the user's terms. */
export async function askService(bus: Bus, subject: string, request: object, timeoutMs: number): Promise<string> {
  try {
    return (await bus.request(subject, encodeJson(request), { timeout: timeoutMs })).string();
  } catch (cause) {
    const isAbsent = codeOf(cause) === ErrorCode.NoResponders;
    throw new Error(isAbsent ? `no service listens on ${subject}` : 'no answer in time', { cause });
  }
}

/**
 * Answers the requests under a subject prefix until the returned function is called. With a `queue`, each
 * goes to one of its members. `handle` must not reject; by returning nothing it leaves the request to others.
 */
export function serveRequests(
  bus: Bus,
  prefix: string,
  queue: string | undefined,
  handle: (name: string, payload: string, sender?: string) => Promise<object> | undefined,
): () => void {
  const subscription = bus.subscribe(`${prefix}>`, {
    queue,
    callback: (error, message) => {
      if (error) return;
      const [name = '', ...sender] = message.subject.slice(prefix.length).split('.');
      void handle(name, message.string(), sender.join('.') || undefined)?.then((reply) => {
        if (bus.isClosed()) return;
        const payload = encodeJson(reply);
        const tooLarge: Reply = { ok: false, error: errorBody('refused', 'the reply is too large for NATS') };
        message.respond(payload.length > (bus.info?.max_payload ?? Infinity) ? encodeJson(tooLarge) : payload);
      });
    },
  });
  return () => subscription.unsubscribe();
}
