/** A user's first steps with the installed package. */
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { connect } from 'trunkline';
import { startTestStack } from 'trunkline/testing';
import { attach } from 'trunkline/workflow';

const npx = async (...args: string[]) =>
  (await promisify(execFile)('npx', ['--no', '--', 'trunkline', ...args])).stdout;

test('the three entry points load', () => {
  assert.deepEqual(
    [connect, startTestStack, attach].map((entry) => typeof entry),
    Array(3).fill('function'),
  );
  // @ts-expect-error It would pass if the types were missing.
  void (() => connect({ site: 1 }));
  // @ts-expect-error The same.
  void (() => startTestStack({ nats: 1 }));
});

test("dev runs the demo and a user's workflows, and other commands find it", { timeout: 240_000 }, async (t) => {
  const args = ['dev', '--demo', '--json', '--workflows', 'workflows.ts'];
  // Not through npx, which can keep a signal from reaching it.
  const dev = spawn('node_modules/.bin/trunkline', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(dev, 'exit');
  t.after(() => (dev.kill(), exited));
  const [line] = await Promise.race([once(createInterface(dev.stdout), 'line'), exited]);
  const ready = JSON.parse(String(line)) as { site: string; http: string };
  assert.equal(ready.site, 'dev');

  assert.match(await npx('tail', '--since', '10m', '--events', 'step', '-n', '1'), / step\.\w+/);
  assert.match(await (await fetch(ready.http)).text(), /<html/i);
  assert.equal((await fetch(`${ready.http}/main.js`)).status, 200);
});

test('the gateway builds from its sources', { skip: !process.env.JTAPI_JAR && 'JTAPI_JAR is not set' }, async () => {
  assert.match(await npx('gateway', '--check', '--jtapi', String(process.env.JTAPI_JAR)), /builds and links/);
});
