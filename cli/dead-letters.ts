/** `trunkline webhooks dead` and `redeliver`. They need NATS alone, and none of the endpoints' secrets. */
import { connectNats, type Bus } from '../bus/connection.js';
import { deadLetters, WebhookStore, type DeadLetter, type Sequenced } from '../bus/webhook-store.js';
import { nameOf } from '../contract/cloud-event.js';
import { CONFIG_PARTS } from '../contract/config.js';
import { UserError } from '../contract/errors.js';
import { nameSchema } from '../contract/rules.js';
import { loadConfig, pickSite } from '../formats/config.js';
import type { WebhookFlags } from './commands/webhooks.js';
import { DEV_SITE } from './dev/local.js';

type Visit = (letter: Sequenced<DeadLetter>, site: string, bus: Bus) => Promise<void> | void;

async function eachDeadLetter(name: string | undefined, flags: WebhookFlags, visit: Visit): Promise<void> {
  if (name !== undefined && !nameSchema.safeParse(name).success) {
    throw new UserError(`"${name}" is not an endpoint's name. Give one of those under webhooks in the configuration.`);
  }
  const config = await loadConfig(flags.config, { ignore: CONFIG_PARTS.filter((part) => part !== 'nats') });
  const configured = Object.keys(config.sites);
  let sites = flags.site === undefined ? configured : [flags.site];
  if (configured.length === 0) sites = [DEV_SITE];
  else if (flags.site !== undefined) pickSite(config, flags.site);
  if (!flags.nats && !config.nats.servers) {
    throw new UserError('nats.servers is not set. Under `trunkline dev`, add --nats with the address that it printed.');
  }

  const bus = await connectNats(flags.nats ? { ...config.nats, servers: [flags.nats] } : config.nats);
  try {
    for (const site of sites) for await (const letter of deadLetters(bus, site, name)) await visit(letter, site, bus);
  } finally {
    await bus.close();
  }
}

const count = (letters: number) => `${letters} dead letter${letters === 1 ? '' : 's'}`;

export async function listDead(name: string | undefined, flags: WebhookFlags): Promise<void> {
  let found = 0;
  await eachDeadLetter(name, flags, ({ id, webhook, reason, attempts, givenUpAt, event }, site) => {
    found += 1;
    const row = [givenUpAt, webhook, site, id, nameOf(event), `attempts ${attempts}`, reason];
    console.log(
      flags.json ? JSON.stringify({ id, webhook, site, reason, attempts, givenUpAt, event }) : row.join('  '),
    );
  });
  if (!flags.json) console.log(`${count(found)}${name === undefined ? '' : ` for ${name}`}.`);
}

export async function redeliver(name: string, ids: string[], flags: WebhookFlags): Promise<void> {
  if (ids.length > 0 === Boolean(flags.all)) {
    throw new UserError(`give either ids from \`trunkline webhooks dead ${name}\`, or --all.`);
  }
  const missing = new Set(ids);
  let queued = 0;
  await eachDeadLetter(name, flags, async (letter, site, bus) => {
    if (!flags.all && !ids.includes(letter.id)) return;
    await new WebhookStore(bus, site, name).redeliver(letter);
    missing.delete(letter.id);
    queued += 1;
  });
  console.log(`Queued ${count(queued)} for ${name}.`);
  if (missing.size > 0) {
    throw new UserError(
      `${name} has no dead letter ${[...missing].join(', ')}. See \`trunkline webhooks dead ${name}\`.`,
    );
  }
}
