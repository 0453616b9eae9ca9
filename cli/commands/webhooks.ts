import type { Command } from 'commander';

export interface WebhookFlags {
  config?: string;
  site?: string;
  nats?: string;
  json?: boolean;
  all?: boolean;
}

export function registerWebhooks(program: Command): void {
  const webhooks = program.command('webhooks').description('see and resend the webhooks that were given up');
  const command = (name: string, description: string) =>
    webhooks
      .command(name)
      .description(description)
      .option('--config <file>', 'the configuration (default: $TRUNKLINE_CONFIG, then ./trunkline.yaml)')
      .option('--site <name>', 'only this site (default: all)')
      .option('--nats <url>', "this server instead of the configuration's, such as the one that `dev` started");

  command('dead', 'list the dead letters, oldest first')
    .argument('[name]', 'only this endpoint')
    .option('--json', 'one JSON object a line, with the event')
    .action(async (name: string | undefined, flags: WebhookFlags) =>
      (await import('../dead-letters.js')).listDead(name, flags),
    );

  command('redeliver', 'queue dead letters again, under the same webhook-id')
    .argument('<name>', 'the endpoint')
    .argument('[id...]', 'as `webhooks dead` lists them')
    .option('--all', "all of the endpoint's")
    .action(async (name: string, ids: string[], flags: WebhookFlags) =>
      (await import('../dead-letters.js')).redeliver(name, ids, flags),
    );
}
