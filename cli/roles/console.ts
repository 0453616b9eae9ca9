import type { Bus } from '../../bus/connection.js';
import { scanEvents } from '../../bus/scan.js';
import { Trunkline } from '../../client/client.js';
import type { ProviderEvents } from '../../console/routes/timeline.js';
import { startConsole, type ConsoleOptions } from '../../console/server.js';
import { CLOCK_MARGIN_MS } from '../../contract/cloud-event.js';
import { eventFilter, eventStream } from '../../contract/subjects.js';
import type { AnyEvent } from '../../contract/subscription.js';
import { sitesOf, type RoleContext } from './context.js';
import { openTemporal } from './temporal.js';

/** The console may not import the bus. Provider events are few, so it reads on to the stream's end. */
export const providerEventsOn =
  (bus: Bus): ProviderEvents =>
  async (site, since, signal) => {
    const range = { since: Math.min(Date.parse(since), Date.now()) - CLOCK_MARGIN_MS, until: Infinity };
    const subject = eventFilter(site, 'provider.*', '*');
    const found = await scanEvents(bus, { stream: eventStream(site), subject, range, signal });
    return found.map(({ event }) => event as AnyEvent);
  };

/** Returns its URL. */
export async function startConsoleRole(
  context: RoleContext,
  forDev: Pick<ConsoleOptions, 'simulators' | 'orAnyPort'> = {},
): Promise<string> {
  const { config, bus, log, cleanups } = context;
  const names = sitesOf(config).map(([site]) => site);
  const temporal = await openTemporal(context);
  const sites = names.map((site) => new Trunkline(site, bus, temporal));
  const server = await startConsole({
    ...config.http,
    ...forDev,
    sites,
    providerEvents: providerEventsOn(bus),
    namespace: config.temporal.namespace,
    log,
  });
  cleanups.add(() => server.stop());
  return server.url;
}
