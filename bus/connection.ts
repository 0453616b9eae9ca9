import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, credsAuthenticator, Events, type NatsConnection } from 'nats';
import type { NatsConfig } from '../contract/config.js';
import { messageOf, UserError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import { inboxPrefixOf } from '../contract/subjects.js';

export type Bus = NatsConnection;

export type BusOptions = Pick<NatsConfig, 'servers' | 'name' | 'credsFile' | 'user' | 'password' | 'token' | 'tls'>;

const NAMES = new WeakMap<Bus, string>();

/** A request's subject with the sender's name on the end, which NATS permissions can hold each user to. */
export const signed = (bus: Bus, subject: string): string => [subject, NAMES.get(bus) ?? []].flat().join('.');

/** A URL can carry a password, which must stay out of messages. */
export const withoutLogin = (server: string) => server.replace(/[^/]*@/, '');

/** Fails if no server answers at first. After that it reconnects for ever. */
export async function connectNats(config: BusOptions, log?: Log): Promise<Bus> {
  const { servers, credsFile, user, password, token, tls } = config;
  if (!servers) {
    throw new UserError(
      'nats.servers is not set. Name your NATS servers there, or use `trunkline dev` for local ones.',
    );
  }
  let bus: Bus;
  try {
    const login = servers.map((server) => /(?:^|\/\/)([^/:@]+)(?::([^/]*))?@/.exec(server)).find(Boolean);
    const [, urlUser, urlPassword] = login?.map((part) => part && decodeURIComponent(part)) ?? [];
    bus = await connect({
      name: config.name ?? 'trunkline',
      inboxPrefix: config.name && inboxPrefixOf(config.name),
      servers: servers.map(withoutLogin),
      // The client itself ignores a login in the URL, and the `tls://` scheme.
      user: user ?? (urlPassword === undefined ? undefined : urlUser),
      pass: password ?? urlPassword,
      token: token ?? (urlPassword === undefined ? urlUser : undefined),
      ...(credsFile ? { authenticator: credsAuthenticator(await readFile(credsFile)) } : {}),
      ...((tls ?? servers.some((server) => server.startsWith('tls:')))
        ? { tls: { caFile: tls?.ca, certFile: tls?.cert, keyFile: tls?.key } }
        : {}),
      timeout: 5000,
      // The defaults give up after 20 s and take minutes to notice a dead server.
      maxReconnectAttempts: -1,
      reconnectTimeWait: 500,
      pingInterval: 3000,
      // Capturing a stack for every request costs more than the request.
      noAsyncTraces: true,
    });
  } catch (cause) {
    const where = servers.map(withoutLogin).join(', ');
    throw new UserError(`cannot connect to NATS at ${where}: ${messageOf(cause)}. Check the nats settings.`, { cause });
  }
  if (config.name) NAMES.set(bus, config.name);
  if (log) void logStatus(bus, log);
  return bus;
}

async function logStatus(bus: Bus, log: Log): Promise<void> {
  for await (const { type, data } of bus.status()) {
    if (type === Events.Disconnect) log.warn({ server: data }, 'lost NATS; reconnecting');
    if (type === Events.Reconnect) log.info({ server: data }, 'NATS is back');
    if (type === Events.Error) log.error({ error: data }, 'NATS reported an error');
  }
}

export const encodeJson = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

/** Before closing: sends what is still buffered, if NATS is there to take it. */
export async function flushBriefly(bus: Bus): Promise<void> {
  await Promise.race([bus.flush().catch(() => undefined), sleep(1000, undefined, { ref: false })]);
}
