import { InvalidArgumentError, type Command } from 'commander';

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Expected 0 to 65535.');
  return Number(text);
}

/** Roles on one host share a configuration but cannot share a port. The flag arrives as `metricsPort`. */
export const withMetricsPort = (command: Command): Command =>
  command.option(
    '--metrics-port <port>',
    'serve /healthz, /readyz and /metrics here (default: metrics.port)',
    parsePort,
  );
