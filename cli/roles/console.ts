import { Trunkline } from '../../client/client.js';
import { connectTemporal } from '../../client/temporal.js';
import { startConsole } from '../../console/server.js';
import { sitesOf, type RoleContext } from './context.js';

/** Returns its URL. */
export async function startConsoleRole({ config, bus, log, cleanups }: RoleContext): Promise<string> {
  const names = sitesOf(config).map(([site]) => site);
  const temporal = await connectTemporal(config.temporal);
  cleanups.add(() => temporal.connection.close());
  const sites = names.map((site) => new Trunkline(site, bus, temporal));
  const server = await startConsole({ ...config.http, sites, log });
  cleanups.add(() => server.stop());
  return server.url;
}
