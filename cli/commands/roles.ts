import type { Command } from 'commander';
import type { ConfigPart } from '../../contract/config.js';
import type { UserCode, UserFiles } from '../../workers/user-code/load.js';
import type { RoleContext } from '../roles/context.js';
import { CONFIG_HELP } from './connection.js';
import { withMetricsPort } from './metrics-port.js';
import { withUserCode } from './user-code.js';

export interface RoleFlags extends UserFiles {
  dispatcher?: boolean;
  metricsPort?: number;
  config?: string;
  site?: string[];
}

export interface Role {
  description: string;
  /** Parts of the configuration that it has no use for, whose secrets need not be on its machine. */
  ignore: ConfigPart[];
  /** Adds the flags that are its own. */
  declare?(command: Command): void;
  start(context: RoleContext, flags: RoleFlags, user?: UserCode): Promise<{ failure?: Promise<never>; url?: string }>;
}

const ROLES: Record<string, Role> = {
  connector: {
    description: "publish each site's call events on NATS and carry out its commands",
    ignore: ['cucm', 'link.gateway', 'temporal', 'http', 'webhooks'],
    start: async (context) => (await import('../roles/connector.js')).startConnectorRole(context).then(() => ({})),
  },
  worker: {
    description: 'run call actors and your workflows on Temporal, with a dispatcher',
    ignore: ['cucm', 'link', 'http'],
    declare: (command) => withUserCode(command).option('--no-dispatcher', 'leave that to `trunkline dispatcher`'),
    start: async (context, { dispatcher }, user) =>
      (await import('../roles/worker.js')).startWorkerRole(context, { user, dispatcher }),
  },
  dispatcher: {
    description: 'carry events from NATS to Temporal, for workers that are serverless or have no dispatcher',
    ignore: ['cucm', 'link', 'http'],
    async start(context) {
      const temporal = await (await import('../roles/temporal.js')).openTemporal(context);
      await (await import('../roles/dispatcher.js')).startDispatcherRole(context, temporal);
      return {};
    },
  },
  console: {
    description: 'serve the HTTP API and the live page',
    ignore: ['cucm', 'link', 'webhooks'],
    start: async (context) => ({ url: await (await import('../roles/console.js')).startConsoleRole(context) }),
  },
};

export function registerRoles(program: Command): void {
  for (const [name, role] of Object.entries(ROLES)) {
    const command = program
      .command(name)
      .description(role.description)
      .option('--config <file>', CONFIG_HELP)
      .option('--site <name...>', 'only these sites (default: all)')
      .action(async (flags: RoleFlags) => (await import('../roles/run.js')).runRole(name, role, flags));
    withMetricsPort(command);
    role.declare?.(command);
  }
}
