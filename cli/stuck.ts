import { connectNats } from '../bus/connection.js';
import { stuckEvents, type StuckEvent } from '../bus/stuck.js';
import { connectTemporal } from '../client/temporal.js';
import { messageOf } from '../contract/errors.js';
import { loadConfig, pickSite } from '../formats/config.js';
import { parseCallEvent, signalActor, type ActorSettings } from '../workers/signal.js';
import type { StuckFlags } from './commands/stuck.js';
import { printable } from './timeline.js';

const describe = ({ at, eventSequence, callId = '-' }: StuckEvent, text: string) =>
  printable(`${at}  #${eventSequence}  ${callId}  ${text}`);

export async function stuck(
  action: 'list' | 'retry' | 'drop',
  onlyCall: string | undefined,
  flags: StuckFlags,
): Promise<void> {
  const unused = ['cucm', 'link', 'http', 'webhooks', ...(action === 'retry' ? [] : (['temporal'] as const))] as const;
  const config = await loadConfig(flags.config, { ignore: [...unused] });
  const { name: site, site: settings } = pickSite(config, flags.site);
  const bus = await connectNats(config.nats);
  let actors: ActorSettings | undefined;
  try {
    if (action === 'retry') {
      const temporal = await connectTemporal(config.temporal);
      actors = { temporal, taskQueue: config.temporal.taskQueue, site, parkPolicy: settings.park, automation: config };
    }
    let count = 0;
    for await (const entry of stuckEvents(bus, site)) {
      if (onlyCall !== undefined && entry.callId !== onlyCall) continue;
      count += 1;
      const problem = action === 'list' ? entry.problem : actors && (await retry(actors, entry));
      if (problem === undefined) await entry.remove();
      else if (action === 'retry') process.exitCode = 1;
      console.log(flags.json ? JSON.stringify(entry) : describe(entry, problem ?? (actors ? 'delivered' : 'dropped')));
    }
    if (count === 0) console.error('Nothing is stuck.');
  } finally {
    await Promise.all([bus.close(), actors?.temporal.connection.close()]);
  }
}

/** Returns why it is still stuck, if it is. */
async function retry(actors: ActorSettings, { text, callId }: StuckEvent): Promise<string | undefined> {
  const event = parseCallEvent(text);
  if (typeof event === 'string') return `not a call event: ${event}`;
  return signalActor(actors, callId ?? event.data.call.id, [event]).then(
    () => undefined,
    (error: Error) => messageOf(error.cause ?? error),
  );
}
