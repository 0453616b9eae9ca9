import { Trunkline } from '../../client/client.js';
import { startConsole } from '../../console/server.js';
import { UserError } from '../../contract/errors.js';
import { sitesOf, type RoleContext } from './context.js';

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
