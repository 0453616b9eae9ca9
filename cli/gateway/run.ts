import { TrunklineError } from '../../contract/errors.js';
import { loadConfig, pickSite } from '../../formats/config.js';
import { buildGateway } from '../../infra/gateway/build.js';
import { runGateway } from '../../infra/gateway/gateway.js';
import { checkJar } from '../../infra/gateway/inspect.js';
import type { GatewayStatus } from '../../infra/gateway/jvm.js';
import { printResult, withProgress, type JsonFlag } from '../output.js';
import { createLog } from '../run.js';
import { runLinkEnd } from './link-end.js';
import { section, withSecrets, type SiteFlags } from './site.js';

export interface GatewayFlags extends SiteFlags, JsonFlag {
  check?: boolean;
  jtapi?: string;
  metricsPort?: number;
}

async function loadSite(flags: SiteFlags) {
  const config = await loadConfig(flags.config, { ignore: ['nats', 'temporal', 'http', 'webhooks', 'link.connector'] });
  const { name, site } = pickSite(config, flags.site);
  return { config, name, site, cucm: section(name, site, 'cucm') };
}

async function check({ jtapi, ...flags }: GatewayFlags): Promise<void> {
  const cucm = jtapi === undefined ? (await loadSite(flags)).cucm : { jtapi };
  const build = await withProgress('Building the gateway', buildGateway(cucm));
  const { version } = await checkJar(build);
  const text = `The gateway builds and links against Cisco JTAPI ${version} on Java ${build.jdk.version}.`;
  printResult(flags, { jtapi: version, java: build.jdk.version }, text);
}

export async function gateway(flags: GatewayFlags): Promise<void> {
  if (flags.check) return check(flags);
  if (flags.jtapi !== undefined) {
    throw new TrunklineError(
      'bad_request',
      '--jtapi goes with --check; to run the gateway, set cucm.jtapi in the configuration',
    );
  }
  const { config, name, site, cucm } = await loadSite(flags);
  const link = section(name, site, 'link');
  const login = await withSecrets(cucm);
  const log = createLog(config.logLevel).child({ site: name });
  let status: GatewayStatus | undefined;
  const end = { config, site: name, link, log, metricsPort: flags.metricsPort, status: () => status };
  await runLinkEnd(end, (credentials, signal) =>
    runGateway({
      site: name,
      cucm: login,
      link: {
        listen: link.listen,
        port: link.port,
        credentials: credentials.current,
        bufferBytes: Math.ceil(link.bufferMegabytes * 1024 * 1024),
      },
      log,
      signal,
      onStatus: (latest) => (status = latest),
      followCredentials: (use) => credentials.follow(use),
    }),
  );
}
