import { UserError } from '../../contract/errors.js';
import { loadConfig, pickSite } from '../../formats/config.js';
import { readLinkCredentials } from '../../infra/certificates.js';
import { buildGateway } from '../../infra/gateway/build.js';
import { runGateway } from '../../infra/gateway/gateway.js';
import { checkJar } from '../../infra/gateway/inspect.js';
import { createLog, stopSignal } from '../run.js';
import { section, withSecrets, type SiteFlags } from './site.js';

export interface GatewayFlags extends SiteFlags {
  check?: boolean;
  jtapi?: string;
}

async function loadSite(flags: SiteFlags) {
  const config = await loadConfig(flags.config, { ignore: ['nats', 'temporal', 'http', 'webhooks', 'link.connector'] });
  const { name, site } = pickSite(config, flags.site);
  return { config, name, site, cucm: section(name, site, 'cucm') };
}

async function check({ jtapi, ...flags }: GatewayFlags): Promise<void> {
  const build = await buildGateway(jtapi === undefined ? (await loadSite(flags)).cucm : { jtapi });
  const { version } = await checkJar(build);
  console.log(`The gateway builds and links against Cisco JTAPI ${version} on Java ${build.jdk.version}.`);
}

export async function gateway(flags: GatewayFlags): Promise<void> {
  if (flags.check) return check(flags);
  if (flags.jtapi !== undefined) {
    throw new UserError('--jtapi goes with --check; to run the gateway, set cucm.jtapi in the configuration');
  }
  const { config, name, site, cucm } = await loadSite(flags);
  const link = section(name, site, 'link');
  await runGateway({
    site: name,
    cucm: await withSecrets(cucm),
    link: {
      listen: link.listen,
      port: link.port,
      credentials: await readLinkCredentials(link, 'gateway'),
      bufferBytes: Math.ceil(link.bufferMegabytes * 1024 * 1024),
    },
    log: createLog(config.logLevel).child({ site: name }),
    signal: stopSignal(),
  });
}
