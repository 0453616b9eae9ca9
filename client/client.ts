import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import { sendCommand } from '../bus/commands.js';
import { connectNats, type Bus, type BusOptions } from '../bus/connection.js';
import { followEvents } from '../bus/follow.js';
import type { Call } from '../contract/call.js';
import {
  DEFAULT_DEADLINE_MS,
  MAX_DEADLINE_MS,
  type CommandArgs,
  type CommandName,
  type CommandResult,
} from '../contract/commands.js';
import { TrunklineError, UserError } from '../contract/errors.js';
import type { CtiEvent } from '../contract/events.js';
import { SITE_NAME, SITE_NAME_RULE } from '../contract/subjects.js';
import { CallHandle } from './call-handle.js';
import { connectTemporal, type TemporalOptions } from './temporal.js';

export interface ConnectOptions {
  site: string;
  nats: BusOptions;
  /** Needed for steps and actor queries, not for commands. */
  temporal?: TemporalOptions;
}

export interface CommandOptions {
  /** Repeat it when you retry, and the command acts at most once. */
  id?: string;
  /** After this the command will not be carried out. The default is 10 s from now. */
  deadline?: Date;
}

export type SiteState = Omit<CommandResult<'get_state'>, 'next'>;

/** The connector answers a little after the deadline when the gateway stays silent. */
const REPLY_MARGIN_MS = 5000;

/** One site's commands and call actors. */
export class Trunkline {
  /** Takes connections that are already open. Most programs use `connect`. */
  constructor(
    readonly site: string,
    private readonly bus: Bus,
    private readonly temporal?: Client,
  ) {}

  /** Throws a `TrunklineError` if the command is refused or its outcome is unknown. */
  async command<Name extends CommandName>(
    name: Name,
    args: CommandArgs<Name>,
    { id = randomUUID(), deadline: until }: CommandOptions = {},
  ): Promise<CommandResult<Name>> {
    const deadline = until?.getTime() ?? Date.now() + DEFAULT_DEADLINE_MS;
    const timeoutMs = Math.min(Math.max(0, deadline - Date.now()), MAX_DEADLINE_MS) + REPLY_MARGIN_MS;
    const reply = await sendCommand(this.bus, { site: this.site, name, id, deadline, args }, timeoutMs);
    if (!reply.ok) throw TrunklineError.from(reply.error);
    return reply.result;
  }

  /** Live calls, lines and devices at one moment. `events({ after: state.sequence })` goes on from there with no gap. */
  async state(include?: CommandArgs<'get_state'>['include']): Promise<SiteState> {
    const { next: first, ...state } = await this.command('get_state', { include });
    for (let page = first; page !== undefined;) {
      const { calls, lines, devices, next } = await this.command('get_state', { page });
      state.calls.push(...calls);
      state.lines.push(...lines);
      state.devices.push(...devices);
      page = next;
    }
    return state;
  }

  /** Every live call, oldest first. */
  async calls(): Promise<Call[]> {
    return (await this.state(['calls'])).calls;
  }

  /** The site's events after a place in its stream, until the signal aborts or the client closes. */
  events({ after, signal }: { after: number; signal?: AbortSignal }): AsyncIterable<CtiEvent> {
    return followEvents(this.bus, this.site, after, signal) as AsyncIterable<CtiEvent>;
  }

  call(callId: string): CallHandle {
    if (!this.temporal) throw new UserError('steps need Temporal: pass `temporal: { address }` to connect()');
    const isLive = () =>
      this.command('get_call', { callId }).then(
        () => true,
        (error: TrunklineError) => error.code !== 'call_not_found',
      );
    return new CallHandle(callId, this.temporal, isLive);
  }

  async close(): Promise<void> {
    await Promise.all([this.bus.close(), this.temporal?.connection.close()]);
  }
}

export async function connect({ site, nats, temporal }: ConnectOptions): Promise<Trunkline> {
  if (!SITE_NAME.test(site)) throw new UserError(`site: ${SITE_NAME_RULE}`);
  const bus = await connectNats(nats);
  try {
    return new Trunkline(site, bus, temporal && (await connectTemporal(temporal)));
  } catch (error) {
    await bus.close();
    throw error;
  }
}
