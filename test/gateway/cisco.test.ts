/** Cisco's own jar, where JTAPI_JAR names one. It is only ever pointed at loopback. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { copyFile, mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { listen, ownLoopback, secureCti, workspace } from './command.js';
import { CISCO_JAR, HERE, jdkTool, testJars } from './jars.js';
import { PASSWORD } from './rig.js';

/** With room for a busy machine. The deadline that would otherwise end these is 200 s. */
const PROMPTLY = { timeout: 20_000 };

describe.skipIf(!CISCO_JAR)("Cisco's jar", () => {
  it('has every signature and constant that the tests declare', async ({ expect }) => {
    const { declared } = await testJars();
    const facts = (await jdkTool('java', [join(HERE, 'CompareApi.java'), declared, CISCO_JAR!])).trim().split('\n');
    expect(facts.filter((fact) => !fact.startsWith('same '))).toEqual([]);
    expect(facts.length).toBeGreaterThan(500);
  });

  it('passes --check with its own peer, leaving no traces', async (test) => {
    const { dir, run } = await workspace(test);
    const checked = await run(['gateway', '--check', '--jtapi', CISCO_JAR!]);
    test.expect(checked).toMatchObject({ status: 0, stdout: test.expect.stringContaining('Cisco JTAPI 1') });
    test.expect(await readdir(dir)).toEqual([]);
  });

  it('names a closed port promptly, and goes by our settings, not those in its download', async (test) => {
    const { dir, configure, start } = await workspace(test);
    const download = join(dir, 'download');
    await mkdir(download);
    await copyFile(CISCO_JAR!, join(download, 'jtapi.jar'));
    await writeFile(join(download, 'jtapi.ini'), 'UseTraceFile=0\n');
    await configure({
      jtapi: download,
      user: 'app',
      ctiManagers: [ownLoopback()],
      debugTraces: true,
      timers: { routeSelectMs: 4321 },
    });
    const gateway = start(['gateway']);
    await test.expect.poll(() => gateway.stderr, PROMPTLY).toMatch(/port 2748\): Connection refused.*; check/);
    const trace = () => readFile(join(dir, 'traces', 'CiscoJtapi01.log'), 'utf8');
    await test.expect.poll(trace).toContain('Route Select Timeout is 4321');
    test.expect(await trace()).not.toContain(PASSWORD);
    test.expect(await readdir(download)).toEqual(['jtapi.ini', 'jtapi.jar']);
  });

  it.for([
    ['at once', (socket: Socket) => socket.end()],
    ['on hearing the login', (socket: Socket) => socket.once('data', () => socket.end())],
    ['with a reset', (socket: Socket) => socket.once('data', () => socket.resetAndDestroy())],
  ] as const)('names a server that hangs up %s promptly, and tries again', async ([, hangUp], test) => {
    const host = ownLoopback();
    await listen(test, host, 2748, hangUp);
    const { configure, start } = await workspace(test);
    await configure({ jtapi: CISCO_JAR, user: 'app', ctiManagers: [host] });
    const gateway = start(['gateway']);
    const told = () => gateway.stderr.split('closed the connection before answering the login').length - 1;
    await test.expect.poll(told, PROMPTLY).toBeGreaterThanOrEqual(2);
  });

  it.for(['::1', '[::1]'])('reaches a CTI Manager at %s', async (host, test) => {
    let reached = 0;
    await listen(test, '::1', 2748, (socket) => socket.end(() => reached++));
    const { configure, start } = await workspace(test);
    await configure({ jtapi: CISCO_JAR, user: 'app', ctiManagers: [host] });
    start(['gateway']);
    await test.expect.poll(() => reached, PROMPTLY).toBeGreaterThan(0);
  });

  it('gives a slow server the whole deadline', async (test) => {
    const host = ownLoopback();
    await listen(test, host, 2748, (socket) => socket.resume());
    const { configure, start } = await workspace(test);
    await configure({ jtapi: CISCO_JAR, user: 'app', ctiManagers: [host], timers: { openSeconds: 4 } });
    const gateway = start(['gateway']);
    await test.expect.poll(() => gateway.stderr, PROMPTLY).toContain('did not finish the login within 4 s');
    test.expect(gateway.stderr).not.toContain('closed the connection');
  });

  it('says why enrolment failed, and never turns to the clear-text port when TLS cannot be had', async (test) => {
    const host = ownLoopback();
    let clearText = 0;
    await listen(test, host, 2748, (socket) => socket.end(() => clearText++));
    const tftp = createSocket('udp4', (_, from) => tftp.send('\0\x05\0\x01File not found\0', from.port, from.address));
    await once(tftp.bind(0, host), 'listening');
    test.onTestFinished(() => void tftp.close());
    const { dir, configure, start, run } = await workspace(test);
    const tls = secureCti({ capf: { host }, tftp: { host, port: tftp.address().port } });
    await configure({ jtapi: process.env.JTAPI_JAR, user: 'app', ctiManagers: [host], tls });

    const enrolled = await run(['enrol'], { TRUNKLINE_CAPF_CODE: '1111' });
    test
      .expect(enrolled)
      .toMatchObject({ status: 1, stderr: test.expect.stringMatching(/security jars|File not found/) });
    await writeFile(join(dir, 'store', 'JtapiClientKeyStore-app-edge-1'), '');
    const gateway = start(['gateway']);
    await test.expect.poll(() => gateway.stderr, PROMPTLY).toMatch(/security jars|port 2749/);
    test.expect(clearText).toBe(0);
  });
});
