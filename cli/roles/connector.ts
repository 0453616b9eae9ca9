import { startConnector, type Connector } from '../../connector/connector.js';
import { serveMetrics } from '../../console/metrics.js';
import { UserError } from '../../contract/errors.js';
import { readLinkCredentials } from '../../infra/certificates.js';
import { sitesOf, type RoleContext } from './context.js';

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
