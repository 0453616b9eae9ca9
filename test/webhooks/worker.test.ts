import { Webhook } from 'standardwebhooks';
import { expect, inject, test } from 'vitest';
import { startCli, writeConfig } from '../support/cli.js';
import { startOffice } from '../support/office.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/until.js';
import { SECRET, startEndpoint } from './support.js';

test("`trunkline worker` sends a simulated call's events, and its rule's", async (t) => {
  const crm = await startEndpoint(t);
  const office = await startOffice({ worker: false });
  t.onTestFinished(() => office.stop());
  const config = await writeConfig(await scratchDir(), {
    nats: { servers: [inject('natsUrl')] },
    temporal: { address: inject('temporalAddress'), taskQueue: office.site },
    sites: { [office.site]: {} },
    webhooks: { crm: { url: `${crm.url}/{call.caller.address}`, secret: SECRET, events: 'call.ringing' } },
    rules: [{ name: 'tell', when: { event: 'answered' }, then: { webhook: 'crm' } }],
  });
  const worker = startCli(['worker', '--config', config]);
  t.onTestFinished(() => worker.stop());
  await worker.printed(/worker started/);
  const { id, caller } = await office.answeredCall();
  await until(() => crm.requests.length === 2);

  expect(crm.requests.map(({ body, headers }) => new Webhook(SECRET).verify(body, headers))).toMatchObject([
    { type: 'trunkline.call.ringing', subject: id },
    { type: 'trunkline.step.rule_fired', subject: id, data: { rule: 'tell' } },
  ]);
  expect(crm.requests[1].url).toBe(`/${encodeURIComponent(caller)}`);
  expect((await worker.stop()).code).toBe(0);
});
