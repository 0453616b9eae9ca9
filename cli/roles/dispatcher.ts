import type { Client } from '@temporalio/client';
import { ensureStreams } from '../../bus/streams.js';
import { Trunkline } from '../../client/client.js';
import { serveSteps } from '../../client/step-requests.js';
import { startDispatcher } from '../../workers/dispatcher.js';
import { sitesOf, type RoleContext } from './context.js';

/** The part of the core that must keep running: it carries events to the actors, and steps from NATS to them. */
export async function startDispatcherRole(
  { config, bus, log, cleanups }: RoleContext,
  temporal: Client,
): Promise<void> {
  const { taskQueue } = config.temporal;
  for (const [site, { park: parkPolicy }] of sitesOf(config)) {
    await ensureStreams(bus, site, config.nats);
    const dispatcher = await startDispatcher({
      bus,
      temporal,
      taskQueue,
      site,
      parkPolicy,
      automation: config,
      log: log.child({ site }),
    });
    cleanups.add(() => dispatcher.stop());
    cleanups.add(serveSteps(bus, new Trunkline(site, bus, temporal)));
  }
}
