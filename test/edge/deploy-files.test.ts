/** What can be checked of compose.yaml without a container engine. */
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import type { ConfigPart } from '../../contract/config.js';
import { loadConfig } from '../../formats/config.js';

interface Service {
  ports?: string[];
  environment?: Record<string, string>;
}

const read = (path: string) => readFileSync(path, 'utf8');
const compose = read('infra/deploy/compose.yaml');
const { services } = parse(compose, { merge: true }) as { services: Record<string, Service> };

test('ports are published on loopback only', () => {
  expect(Object.values(services).flatMap(({ ports = [] }) => ports.map((port) => port.split(':')[0]))).toEqual(
    Array(3).fill('127.0.0.1'),
  );
});

test.each(['core', 'edge'])('the %s server gets the variables that its file needs, and the manual has them', (name) => {
  const text = read(`infra/nats/${name}.conf`).replace(/#.*|"[^"]*"|permissions: \$\w+/g, '');
  const needed = new Set(Array.from(text.matchAll(/\$(\w+)/g), ([, variable]) => variable));
  expect(new Set(Object.keys(services[name]!.environment!))).toEqual(needed);
  expect([...needed].filter((variable) => !read('docs/deployment.md').includes(`\`${variable}\``))).toEqual([]);
});

test.for<[string, ConfigPart[], string]>([
  ['connector', ['http'], 'tls://edge:4222'],
  ['worker', ['http'], 'tls://core:4222'],
  ['console', [], 'tls://core:4222'],
])("the %s's environment completes the configuration", async ([name, ignore, server], { onTestFinished }) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const [variable, value] of Object.entries(services[name]!.environment!)) vi.stubEnv(variable, value);
  const { nats } = await loadConfig('infra/deploy/trunkline.yaml', { ignore });
  expect(nats.servers).toEqual([server]);
});
