/** The built `trunkline` command, on a configuration in a folder of its own. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { ensureLinkCertificates } from '../../infra/certificates.js';
import { buildGateway } from '../../infra/gateway/build.js';
import { sparePort } from '../support/spare-port.js';
import { HERE, testJars } from './jars.js';
import { PASSWORD } from './rig.js';

const MAIN = join(HERE, '../../dist/cli/main.js');

/** JTAPI's ports are fixed, so each test has a loopback address of its own. */
export const ownLoopback = () => `127.${[1, 2, 3].map(() => 1 + Math.floor(Math.random() * 250)).join('.')}`;

export async function listen(test: TestContext, host: string, port: number, serve = (socket: Socket) => socket.end()) {
  const server = createServer((socket) => serve(socket.on('error', () => undefined)));
  await once(server.listen(port, host), 'listening');
  test.onTestFinished(() => void server.close());
  return server;
}

export const closedPort = sparePort;

let built: Promise<unknown> | undefined;
/** So that the time a test gives the command to start does not have to cover the compiler. */
const buildOnce = () => (built ??= testJars().then(({ folder }) => buildGateway({ jtapi: folder })));

export async function workspace(test: TestContext) {
  const dir = await mkdtemp(join(tmpdir(), 'trunkline-'));
  test.onTestFinished(() => rm(dir, { recursive: true, force: true }));
  const file = join(dir, 'trunkline.yaml');

  function start(args: string[], env: object = {}) {
    // With TMPDIR here, what a killed gateway leaves behind goes with the folder.
    const child = spawn(process.execPath, [MAIN, ...args], { cwd: dir, env: { ...process.env, TMPDIR: dir, ...env } });
    const run = { child, stdout: '', stderr: '', status: once(child, 'close').then(() => child.exitCode) };
    child.stdout.on('data', (chunk) => (run.stdout += chunk));
    child.stderr.on('data', (chunk) => (run.stderr += chunk));
    test.onTestFinished(async () => {
      child.kill();
      await run.status;
    });
    return run;
  }

  return {
    dir,
    file,
    start,
    async run(args: string[], env: object = {}) {
      const run = start(args, env);
      const status = await run.status;
      return { ...run, status };
    },
    /** JSON is YAML. The password is in a file as Windows saves one. */
    async configure(cucm: object, rest: { link?: object; nats?: object; temporal?: object } = {}) {
      await buildOnce();
      const { link: linkSettings, ...engines } = rest;
      await writeFile(join(dir, 'password'), Buffer.from(`\ufeff${PASSWORD}\r\n`, 'utf16le'));
      const link = { ...(await ensureLinkCertificates(join(dir, 'certs'))), port: await closedPort(), ...linkSettings };
      const basics = { jtapi: (await testJars()).folder, ctiManagers: ['127.0.0.1'], passwordFile: 'password' };
      const site = { link, cucm: { ...basics, clearText: !('tls' in cucm), traceDir: 'traces', ...cucm } };
      await writeFile(file, JSON.stringify({ ...engines, sites: { hq: site } }));
      return link;
    },
  };
}

/** Every server is on loopback. */
export const secureCti = (more: object = {}) => ({
  instanceId: 'edge-1',
  certStore: 'store',
  storePassphrase: 'open sesame',
  capf: { host: '127.0.0.2' },
  tftp: { host: '127.0.0.3' },
  ...more,
});
