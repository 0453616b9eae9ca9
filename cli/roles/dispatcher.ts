import type { Client } from '@temporalio/client';
import { hastenMirrors } from '../../bus/mirror-retry.js';
import { ensureStreams } from '../../bus/streams.js';
import { Trunkline } from '../../client/client.js';
import { serveSteps } from '../../client/step-requests.js';
import { startDispatcher } from '../../workers/dispatcher.js';
import { startWebhooks } from '../../workers/webhooks/webhooks.js';
import { sitesOf, type RoleContext } from './context.js';
import { DispatcherMetrics } from './dispatcher-metrics.js';
import { WebhookMetrics } from './webhook-metrics.js';

/** The part of the core that must keep running: it carries events to the actors and webhooks, and steps to the actors. */
export async function startDispatcherRole(
  { config, bus, log, cleanups, monitor }: RoleContext,
  temporal: Client,
): Promise<void> {
  const { taskQueue } = config.temporal;
  const metrics = new DispatcherMetrics(monitor);
  const webhookMetrics = new WebhookMetrics(monitor, Object.keys(config.webhooks));
  for (const [site, { park: parkPolicy, edgeDomain }] of sitesOf(config)) {
    if (edgeDomain !== undefined) cleanups.add(hastenMirrors(bus, edgeDomain));
    await ensureStreams(bus, site, config.nats, edgeDomain === undefined ? undefined : { at: 'core', edgeDomain });
    // Before the dispatcher, so that a new endpoint's place is fixed before any rule can fire.
    const webhooks = await startWebhooks({
      bus,
      site,
      webhooks: config.webhooks,
      streams: config.nats,
      onOutcome: webhookMetrics.onOutcome(site),
      log: log.child({ site }),
    });
    cleanups.add(() => webhooks.stop());
    webhookMetrics.watch(bus, site);
    const dispatcher = startDispatcher({
      replicas: config.nats.replicas,
      bus,
      temporal,
      taskQueue,
      site,
      parkPolicy,
      automation: config,
      onDispatched: metrics.onDispatched(site),
      log: log.child({ site }),
    });
    cleanups.add(() => dispatcher.stop());
    monitor.check(`dispatcher ${site}`, () => dispatcher.status().active || dispatcher.status().standby);
    cleanups.add(metrics.watch(bus, site, dispatcher));
    cleanups.add(serveSteps(bus, new Trunkline(site, bus, temporal)));
  }
}
