/** Commands as NATS requests, for both ends. */
import { ErrorCode, NatsError } from 'nats';
import { isoTime } from '../contract/cloud-event.js';
import type { CommandName, CommandRequest, Reply } from '../contract/commands.js';
import { messageOf, type ErrorBody } from '../contract/errors.js';
import { commandSubject } from '../contract/subjects.js';
import { encodeJson, type Bus } from './connection.js';

/** Never throws for a refusal or a lost reply: both come back as a reply with a code. */
export async function sendCommand<Name extends CommandName>(
  bus: Bus,
  { site, name, id, deadline, args }: CommandRequest<Name>,
  timeoutMs: number,
): Promise<Reply<Name>> {
  try {
    const payload = encodeJson({ ...args, id, deadline: isoTime(deadline) });
    const reply = await bus.request(commandSubject(site, name), payload, { timeout: timeoutMs });
    return reply.json<Reply<Name>>();
  } catch (error) {
    return { ok: false, error: transportError(error, site) };
  }
}

function transportError(error: unknown, site: string): ErrorBody {
  const code = error instanceof NatsError ? (error.code as ErrorCode) : undefined;
  if (code === ErrorCode.NoResponders) return { code: 'unavailable', message: `no connector is serving site ${site}` };
  if (code === ErrorCode.MaxPayloadExceeded)
    return { code: 'bad_request', message: 'the command is too large for NATS' };
  return {
    code: 'outcome_unknown',
    message: `no reply from the connector (${messageOf(error)}); repeat with the same id`,
  };
}

/** Answers a site's commands until the returned function is called. `handle` must not reject. */
export function serveCommands(
  bus: Bus,
  site: string,
  handle: (name: string, payload: string) => Promise<Reply>,
): () => void {
  const prefix = commandSubject(site, '');
  const subscription = bus.subscribe(commandSubject(site, '>'), {
    // One answer to each command, even while two connectors both wait for a gateway.
    queue: 'connector',
    callback: (error, message) => {
      if (error) return;
      void handle(message.subject.slice(prefix.length), message.string()).then((reply) => {
        if (bus.isClosed()) return;
        const payload = encodeJson(reply);
        const tooLarge: Reply = { ok: false, error: { code: 'refused', message: 'the reply is too large for NATS' } };
        message.respond(payload.length > (bus.info?.max_payload ?? Infinity) ? encodeJson(tooLarge) : payload);
      });
    },
  });
  return () => subscription.unsubscribe();
}
