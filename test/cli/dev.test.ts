/** `trunkline dev` as a user runs it, with its own NATS and Temporal. */
import { writeFile } from 'node:fs/promises';
import { connect as connectSocket } from 'node:net';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { connect } from '../../client/index.js';
import { ANSWERS, ENDS, RINGS, traceWriter } from '../formats/trace-sample.js';
import { runCli, startCli, writeConfig } from '../support/cli.js';
import { scratchDir } from '../support/scratch.js';
import { newSiteName, subscribe } from '../support/stack.js';

function startDev(cwd, ...flags) {
  const dev = startCli(['dev', ...flags], { cwd });
  onTestFinished(() => dev.stop());
  return dev;
}

async function whenReady(dev) {
  const ready = JSON.parse((await dev.printed(/^\{"ready".*$/m))[0]);
  const client = await connect({
    site: ready.site,
    nats: { servers: [ready.nats] },
    temporal: { address: ready.temporal },
  });
  onTestFinished(() => client.close());
  return { ready, client };
}

const isListening = (address) =>
  new Promise((resolve) => {
    const socket = connectSocket(
      Number(address.split(':').at(-1)),
      '127.0.0.1',
      () => (socket.destroy(), resolve(true)),
    );
    socket.on('error', () => resolve(false));
  });

test('--demo shows all three steps, and Ctrl-C stops every server', async () => {
  const dev = startDev(await scratchDir(), '--demo');
  const [, nats] = await dev.printed(/NATS +(nats:\S+)/);
  const [, ui] = await dev.printed(/Temporal UI +(\S+)/);
  expect((await fetch(ui)).status).toBe(200);

  for (const step of [
    'recording_paused',
    'recording_resumed',
    'transfer_completed',
    'park_reminder',
    'park_escalated',
  ]) {
    await dev.printed(new RegExp(`step\\.${step}`));
  }

  expect(await dev.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' });
  expect([await isListening(nats), await isListening(ui)]).toEqual([false, false]);
});

test('--play sends a trace log to subscribers and actors, and a restart keeps the data', async () => {
  const cwd = await scratchDir();
  const trace = traceWriter()
    .events('P1', '9/1', [...RINGS, ...ANSWERS])
    .wait(60)
    .events('P1', '9/1', ENDS)
    .events('P1', '10/1', RINGS);
  await writeFile(join(cwd, 'CiscoJtapi01.log'), trace.text());
  const dev = startDev(cwd, '--json', '--play', 'CiscoJtapi01.log');
  const { ready, client } = await whenReady(dev);
  const subscriber = await subscribe(ready.site, ready.nats);
  onTestFinished(() => subscriber.nats.close());

  const [finished, cut] = [await subscriber.idOf('9/1'), await subscriber.idOf('10/1')];
  expect(await client.call(finished).result()).toMatchObject({ outcome: 'answered' });
  expect(subscriber.eventsOf(finished).map(({ natsSubject }) => natsSubject)).toEqual(
    ['started', 'ringing', 'answered', 'ended'].map((name) => `cti.dev.call.${name}.2001`),
  );

  const get = (path, token = 'wrong') => fetch(ready.http + path, { headers: { authorization: `Bearer ${token}` } });
  expect(await (await get('/v1/calls', ready.token)).json()).toMatchObject({ calls: [{ id: cut, site: 'dev' }] });
  expect(
    await Promise.all(['/v1/calls', '/healthz', '/readyz', '/x'].map(async (path) => (await get(path)).status)),
  ).toEqual([401, 200, 200, 404]);
  expect((await runCli(['dev'], { cwd })).stderr).toMatch(/^trunkline: .*\.trunkline/);

  expect(await dev.stop()).toMatchObject({ code: 0, stdout: `${JSON.stringify(ready)}\n` });
  const again = await whenReady(startDev(cwd, '--json'));
  expect(await again.client.call(finished).result()).toMatchObject({ outcome: 'answered' });
  expect(await again.client.call(cut).result()).toMatchObject({ outcome: 'unseen' });
});

test('--config points at existing servers', async () => {
  const cwd = await scratchDir();
  const site = newSiteName();
  const [nats, address] = [inject('natsUrl'), inject('temporalAddress')];
  const file = await writeConfig(cwd, {
    nats: { servers: [nats] },
    temporal: { address, taskQueue: site },
    sites: { [site]: {} },
  });
  const { ready, client } = await whenReady(startDev(cwd, '--json', '--config', file));
  expect(ready).toMatchObject({ site, nats, temporal: address });

  const { callId } = await client.command('dial', { line: '2001', to: '2002' });
  await client.command('answer', { callId });

  expect(await client.call(callId).park()).toEqual({ slot: '7001' });
});

test.each([
  [['dev', '--play', 'nowhere.log'], /nowhere\.log/],
  [['worker'], /trunkline init/],
])('%j fails at once with a message and no stack trace', async (args, message) => {
  const { code, stderr } = await runCli(args, { cwd: await scratchDir() });
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\n +at /);
});
