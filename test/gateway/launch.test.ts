import { existsSync, readFileSync } from 'node:fs';
import { copyFile, mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { cucmSchema } from '../../contract/config-cucm.js';
import { buildGateway } from '../../infra/gateway/build.js';
import { findJars } from '../../infra/gateway/jars.js';
import { findJdk } from '../../infra/gateway/jdk.js';
import { jtapiIni } from '../../infra/gateway/jtapi-ini.js';
import { Cluster } from './cluster.js';
import { secureCti, workspace } from './command.js';
import { testJars } from './jars.js';
import { thrown } from './objects.js';
import { PASSWORD } from './rig.js';

describe.concurrent('trunkline gateway', () => {
  it('--check needs no configuration and leaves nothing behind, and the build is kept', async (test) => {
    const { expect } = test;
    const { dir, run } = await workspace(test);
    const { folder } = await testJars();
    const { classes } = await buildGateway({ jtapi: folder });
    const built = await stat(classes);
    const { status, stdout } = await run(['gateway', '--check', '--jtapi', folder]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(/Cisco JTAPI 1\d\.\d\(.* on Java/) });
    expect(await readdir(dir)).toEqual([]);
    expect((await stat(classes)).mtimeMs).toBe(built.mtimeMs);
  });

  it('takes its password from a file, keeps its port from a second one, and its JVM dies with it', async (test) => {
    const { expect } = test;
    const cluster = new Cluster([]);
    test.onTestFinished(() => cluster.close());
    const { configure, start, run } = await workspace(test);
    await configure({ user: await cluster.listen() });
    const first = start(['gateway']);
    await expect.poll(() => first.stderr).toContain('the provider is in service');
    expect(cluster.made('getProvider')[0].args[0]).toContain(`;passwd=${PASSWORD};`);

    expect(await run(['gateway'])).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot listen on') });
    expect(cluster.made('getProvider')).toHaveLength(1);

    first.child.kill('SIGKILL');
    await expect.poll(() => cluster.jvms.running).toBe(0);
    expect(cluster.made('shutdown')).toHaveLength(1);
  });

  it('exits with a status of its own after a rejected login, which systemd does not restart', async (test) => {
    const { expect } = test;
    const cluster = new Cluster([]);
    test.onTestFinished(() => cluster.close());
    cluster.handlers.getProvider = () => thrown('PlatformException', 'no', 'CTIERR_DIRECTORY_LOGIN_FAILED');
    const { configure, run } = await workspace(test);
    await configure({ user: await cluster.listen() });

    const { status, stderr } = await run(['gateway']);
    expect({ status, stderr }).toEqual({ status: 3, stderr: expect.stringContaining('rejected the login') });
    expect(readFileSync('infra/deploy/systemd/trunkline@.service', 'utf8')).toContain('RestartPreventExitStatus=3');
  });

  it('refuses a password file that would break the provider string, without showing it', async (test) => {
    const { dir, configure, run } = await workspace(test);
    await configure({ user: 'app' });
    await writeFile(join(dir, 'password'), 'hunter2;CertPath=');
    const { status, stderr } = await run(['gateway']);
    test.expect({ status, stderr }).toEqual({ status: 1, stderr: test.expect.stringContaining('cannot carry ";"') });
    test.expect(stderr).not.toContain('hunter2');
  });

  it('with TLS waits for enrolment, keeps its certificate through a failed one, and logs in with it', async (test) => {
    const { expect } = test;
    const cluster = new Cluster([]);
    test.onTestFinished(() => cluster.close());
    const user = await cluster.listen();
    const { dir, configure, start, run } = await workspace(test);
    await configure({ user, tls: secureCti() });
    expect((await run(['gateway'])).stderr).toContain('run `trunkline enrol`');
    expect((await run(['enroll'])).stderr).toContain('TRUNKLINE_CAPF_CODE');

    const name = `JtapiClientKeyStore-${user}-edge-1`;
    cluster.handlers = {
      setSecurityPropertyForInstance: ({ args }) => writeFile(join(String(args[7]), name), String(args[2])),
      IsCertificateUpdated: () => true,
    };
    expect((await run(['enrol'], { TRUNKLINE_CAPF_CODE: '1111' })).stdout).toContain('as instance edge-1');
    const servers = ['127.0.0.3', '69', '127.0.0.2', '3804'];
    const [{ args }] = cluster.made('setSecurityPropertyForInstance');
    expect(args).toEqual([user, 'edge-1', '1111', ...servers, expect.any(String), true, 'open sesame']);

    cluster.handlers.IsCertificateUpdated = () => {
      cluster.print('java.lang.Exception: code 2222 was not accepted');
      return false;
    };
    await writeFile(join(dir, 'code'), '2222\n');
    expect((await run(['enrol', '--code-file', 'code'])).stderr).toMatch(/code \*\*\* was not accepted.*mixed mode/);
    expect(await readdir(join(dir, 'store'))).toEqual([name]);
    expect(readFileSync(join(dir, 'store', name), 'utf8')).toBe('1111');
    expect((await stat(join(dir, 'store', name))).mode & 0o777).toBe(0o600);

    const gateway = start(['gateway']);
    await expect.poll(() => cluster.made('getProvider')).toHaveLength(1);
    expect(cluster.made('getProvider')[0].args[0]).toContain(
      `;InstanceID=edge-1;CertPath=${join(dir, 'store')}/;CertStorePassphrase=open sesame;CAPF=127.0.0.2;CAPFPort=3804;TFTP=127.0.0.3;TFTPPort=69`,
    );
    gateway.child.kill('SIGTERM');
    expect(await gateway.status).toBe(0);
    expect(existsSync(join(dir, 'traces'))).toBe(true);
  });
});

describe('the launcher', () => {
  it('finds the jar by its content, or says what is wrong with the path', async (test) => {
    const { expect } = test;
    const { dir } = await workspace(test);
    const { declared } = await testJars();
    await expect(findJars(join(dir, 'absent'))).rejects.toThrow(/there is no JTAPI at .*Plugins/);
    await mkdir(join(dir, 'lib'));
    const [a, b, z] = ['a.jar', 'b.jar', 'z.jar'].map((name) => join(dir, 'lib', name));
    await writeFile(z, '<html>Log in</html>');
    await expect(findJars(z)).rejects.toThrow("is not Cisco's JTAPI jar");
    await copyFile(declared, a);
    expect(await findJars(dir)).toEqual({ jtapi: a, others: [z] });
    await copyFile(declared, b);
    await expect(findJars(dir)).rejects.toThrow('more than one JTAPI jar (a.jar, b.jar)');
  });

  it('says where it looked for a JDK, and refuses an old one', async (test) => {
    const { expect } = test;
    const { dir } = await workspace(test);
    await expect(findJdk(undefined, { PATH: dir })).rejects.toThrow(/no javac on PATH; install a JDK/);
    await expect(findJdk(undefined, { JAVA_HOME: dir })).rejects.toThrow(`JAVA_HOME is ${dir}`);
    await mkdir(join(dir, 'bin'));
    await writeFile(join(dir, 'bin', 'javac'), '#!/bin/sh\necho javac 1.8.0_392 >&2\n', { mode: 0o755 });
    await expect(findJdk(dir)).rejects.toThrow(/is Java 1\.8\.0_392; .* Java 11 or later/);
  });

  it("gives the jar the configuration's timers and trace folder, and no secret", ({ expect }) => {
    const cucm = { jtapi: 'j', ctiManagers: ['h'], user: 'u', password: 'hunter2', traceDir: 'C:\\Büro' };
    const ini = jtapiIni(cucmSchema.parse({ ...cucm, timers: { requestSeconds: 12 } }));
    expect(ini.split('\n')).toEqual(
      expect.arrayContaining(['CtiRequestTimeout=12', 'HuntListEnabled=1', 'TracePath=C:\\u005cB\\u00fcro']),
    );
    expect(ini).not.toContain('hunter2');
  });
});
