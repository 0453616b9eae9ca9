/** Wires each production role from the configuration. `dev` runs the same three in one process. */
import { connectNats, type Bus } from '../bus/connection.js';
import { ensureStreams } from '../bus/streams.js';
import { Trunkline } from '../client/client.js';
import { connectionOptions, connectTemporal } from '../client/temporal.js';
import { startConnector, type Connector } from '../connector/connector.js';
import { serveMetrics } from '../console/metrics.js';
import { startConsole } from '../console/server.js';
import type { Config, SiteConfig } from '../contract/config.js';
import { messageOf, UserError } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import { pickSite } from '../formats/config.js';
import { readLinkCredentials } from '../infra/certificates.js';
import { startDispatcher } from '../workers/dispatcher.js';
import { startWorker } from '../workers/worker.js';
import type { Cleanups } from './run.js';

export interface RoleContext {
  config: Config;
  bus: Bus;
  log: Log;
  cleanups: Cleanups;
}

/** A promise that only ever rejects: with the reason that a role cannot go on. */
export function failureOf(ended: Promise<unknown>, describe: (result: unknown) => string): Promise<never> {
  const fail = (result: unknown) => Promise.reject(new UserError(describe(result)));
  const failure = ended.then(fail, fail);
  // It also settles during an orderly stop, when nobody is listening any more.
  failure.catch(() => undefined);
  return failure;
}

export async function openContext(
  config: Config,
  log: Log,
  cleanups: Cleanups,
): Promise<RoleContext & { failure: Promise<never> }> {
  const bus = await connectNats(config.nats, log);
  cleanups.add(() => bus.close());
  // Acknowledgements and replies that are still buffered go out first, if NATS is there to take them.
  cleanups.add(() => Promise.race([bus.flush(), new Promise((resolve) => setTimeout(resolve, 1000).unref())]));
  const failure = failureOf(bus.closed(), (error) => `NATS closed the connection for good: ${messageOf(error)}`);
  return { config, bus, log, cleanups, failure };
}

function sitesOf(config: Config): [string, SiteConfig][] {
  const sites = Object.entries(config.sites);
  // Says what to do about a configuration with no site.
  if (sites.length === 0) pickSite(config);
  return sites;
}

export async function startConnectorRole({ config, bus, log, cleanups }: RoleContext): Promise<Connector> {
  const sites = [];
  for (const [site, { link, dialPolicy, routePoints }] of sitesOf(config)) {
    if (!link)
      throw new UserError(`sites.${site}.link is not set. Set it, or choose this connector's sites with --site.`);
    const credentials = await readLinkCredentials(link, 'connector');
    sites.push({ site, host: link.host, port: link.port, credentials, dialPolicy, routePoints });
  }
  const connector = await startConnector({ bus, sites, streams: config.nats, log });
  cleanups.add(() => connector.stop());
  if (config.metrics) {
    const server = await serveMetrics(config.metrics, () => connector.metrics());
    cleanups.add(() => server.stop());
  }
  return connector;
}

export async function startWorkerRole({
  config,
  bus,
  log,
  cleanups,
}: RoleContext): Promise<{ failure: Promise<never> }> {
  const sites = sitesOf(config);
  const temporal = await connectTemporal(config.temporal);
  cleanups.add(() => temporal.connection.close());
  for (const [site] of sites) await ensureStreams(bus, site, config.nats);

  const { namespace, taskQueue } = config.temporal;
  const worker = await startWorker({
    bus,
    connection: await connectionOptions(config.temporal),
    namespace,
    taskQueue,
    log,
  });
  cleanups.add(() => worker.stop());
  for (const [site, { park }] of sites) {
    const dispatcher = await startDispatcher({
      bus,
      temporal,
      taskQueue,
      site,
      parkPolicy: park,
      log: log.child({ site }),
    });
    cleanups.add(() => dispatcher.stop());
  }
  return { failure: failureOf(worker.finished, (error) => `the Temporal worker stopped: ${messageOf(error)}`) };
}

/** Returns its URL. */
export async function startConsoleRole({ config, bus, log, cleanups }: RoleContext): Promise<string> {
  const { host, port, token } = config.http;
  if (!token)
    throw new UserError('http.token is not set. Give the API a long random token, as ${NAME} from the environment.');
  const sites = sitesOf(config).map(([site]) => new Trunkline(site, bus));
  const server = await startConsole({ host, port, token, sites, log });
  cleanups.add(() => server.stop());
  return server.url;
}
