import type { Command } from 'commander';
import type { ConfigPart } from '../../contract/config.js';
import type { RoleContext } from '../roles/context.js';

interface RoleFlags {
  config?: string;
  site?: string[];
}

interface Role {
  description: string;
  /** Parts of the configuration that it has no use for, whose secrets need not be on its machine. */
  ignore: ConfigPart[];
  start(context: RoleContext): Promise<{ failure?: Promise<never>; url?: string }>;
}

const ROLES: Record<string, Role> = {
  connector: {
    description: "publish each site's call events on NATS and carry out its commands",
    ignore: ['cucm', 'link.gateway', 'temporal', 'http', 'webhooks'],
    start: async (context) => (await import('../roles/connector.js')).startConnectorRole(context).then(() => ({})),
  },
  worker: {
    description: 'run call actors on Temporal, fed from NATS',
    ignore: ['cucm', 'link', 'http'],
    start: async (context) => (await import('../roles/worker.js')).startWorkerRole(context),
  },
  console: {
    description: 'serve the HTTP API',
    ignore: ['cucm', 'link', 'webhooks'],
    start: async (context) => ({ url: await (await import('../roles/console.js')).startConsoleRole(context) }),
  },
};

async function run(name: string, role: Role, flags: RoleFlags): Promise<void> {
  const { loadConfig, pickSite } = await import('../../formats/config.js');
  const { createLog, runUntilStopped } = await import('../run.js');
  const config = await loadConfig(flags.config, { ignore: role.ignore });
  if (flags.site) config.sites = Object.fromEntries(flags.site.map((site) => [site, pickSite(config, site).site]));
  const log = createLog(config.logLevel);

  await runUntilStopped(log, async (cleanups) => {
    const { openContext } = await import('../roles/context.js');
    const context = await openContext(config, log, cleanups);
    const { failure = context.failure, url } = await role.start(context);
    log.info({ sites: Object.keys(config.sites), url }, `${name} started`);
    return { failure: Promise.race([failure, context.failure]) };
  });
}

export function registerRoles(program: Command): void {
  for (const [name, role] of Object.entries(ROLES)) {
    program
      .command(name)
      .description(role.description)
      .option('--config <file>', 'the configuration (default: $TRUNKLINE_CONFIG, then ./trunkline.yaml)')
      .option('--site <name...>', 'only these sites (default: all)')
      .action((flags: RoleFlags) => run(name, role, flags));
  }
}
