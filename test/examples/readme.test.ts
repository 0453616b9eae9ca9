/** The README's two samples, run as they are printed. */
import { spawn } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { startTestStack } from 'trunkline/testing';
import { expect, onTestFinished, test } from 'vitest';
import { servers } from '../workflow/support.js';

test('the workflow hands a call over, and the subscriber sees it ring with its context', async () => {
  const readme = await readFile('README.md', 'utf8');
  const sample = (language) => new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 's').exec(readme)[1];
  // Inside the package, where its own name resolves.
  const dir = await mkdtemp(resolve('dist/test/readme-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  const workflows = join(dir, 'workflows.ts');
  await writeFile(workflows, sample('ts'));
  const rules = [{ name: 'hand-over', when: { called: ['2001'] }, then: { workflow: 'handOver' } }];
  const stack = await startTestStack({ ...servers(), config: { rules }, workflows });
  onTestFinished(() => stack.stop());

  const source = sample('js').replace("'dev'", `'${stack.site}'`).replace('127.0.0.1:4222', servers().nats);
  const subscriber = spawn(process.execPath, ['--input-type=module', '--eval', source]);
  onTestFinished(() => void subscriber.kill());
  let output = '';
  subscriber.stdout.on('data', (text) => (output += text));
  await expect.poll(() => output).toContain('Listening');

  const callId = await stack.dial('+15550142', '2001');
  stack.phones.answer('2001');

  expect((await stack.event('step.transfer_completed', { callId })).data.target).toBe('2003');
  await expect.poll(() => output).toContain("2003 is ringing: 2001 { ticket: 'T-1042' }");
});
