import type { Command } from 'commander';
import type { GatewayFlags } from '../gateway/run.js';
import { CONFIG_HELP } from './connection.js';
import { withMetricsPort } from './metrics-port.js';

export function registerGateway(program: Command): void {
  withMetricsPort(program.command('gateway'))
    .description("relay one site's CUCM to its connector (needs a JDK and the cluster's jtapi.jar)")
    .option('--config <file>', CONFIG_HELP)
    .option('--site <name>', 'the site, if there is more than one')
    .option('--check', 'only build and link against the jar, and print its version')
    .option('--jtapi <path>', "with --check: a jar or folder of jars, in place of the configuration's")
    .option('--json', 'with --check: print the versions as one line of JSON')
    .action(async (flags: GatewayFlags) => (await import('../gateway/run.js')).gateway(flags));
}
