/** The built commands, as an operator meets them: probes, metrics and a renewal while they run. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { LINK_VERSION } from '../../contract/link.js';
import { expiryOf } from '../../infra/certificate-check.js';
import { retireAuthorities, stageRenewal, switchToRenewal } from '../../infra/certificate-renewal.js';
import { readLinkCredentials } from '../../infra/certificates.js';
import { Peer } from '../link/peer.js';
import { closedPort, workspace } from './command.js';
import { simulatedCluster } from './simulated.js';

const HELLO = { type: 'hello', version: LINK_VERSION, site: 'hq' };
const SOON = { timeout: 30_000 };

it.for(['simulator', 'gateway'])('trunkline %s reports its health and follows a renewal', async (role, test) => {
  const { cluster, cucm } = simulatedCluster([{ address: '2001', terminals: ['SEP00005E005301'] }]);
  const { dir, configure, start, run } = await workspace(test);
  test.onTestFinished(async () => {
    cucm.close();
    await cluster.close();
  });
  const settings = await configure({ user: await cluster.listen() });
  const link = { host: '127.0.0.1', listen: '127.0.0.1', bufferMegabytes: 1, ...settings };
  const port = await closedPort();
  const running = start([role, '--metrics-port', String(port)]);
  const get = async (path: string) => (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  const metric = async (name: string, labels = '') =>
    Number(new RegExp(`^trunkline_${name}\\{site="hq"${labels}\\} (.+)$`, 'm').exec(await get('/metrics'))?.[1]);

  await expect.poll(() => get('/readyz'), SOON).toBe('ready\n');
  expect(await metric('gateway_owner_linked')).toBe(0);
  await expect.poll(() => metric('gateway_buffered_frames'), SOON).toBeGreaterThan(0);
  const old = await readLinkCredentials(link, 'connector');
  const first = new Peer(link.port, old);
  first.send(HELLO);
  const { epoch } = await first.next('welcome');
  first.keepAlive();
  await expect.poll(() => metric('gateway_owner_linked'), SOON).toBe(1);

  const certs = join(dir, 'certs');
  // Left to the poll. Each start of the command costs a second, so one role goes without it.
  if (role === 'gateway') await stageRenewal(certs);
  else expect((await run(['certs', 'renew'])).stdout).toContain('trunkline certs switch');
  await first.closed;
  await switchToRenewal(certs);
  await retireAuthorities(certs);
  running.child.kill('SIGHUP');

  const renewed = await readLinkCredentials(link, 'connector');
  const greet = async (credentials: typeof old) => {
    const peer = new Peer(link.port, credentials);
    peer.send({ ...HELLO, fence: 1 });
    let closed = false;
    void peer.closed.then(() => (closed = true));
    await expect.poll(() => closed || peer.frames.length > 0, SOON).toBe(true);
    await peer.close();
    return peer.all('welcome')[0]?.epoch;
  };
  await expect.poll(() => greet(renewed), SOON).toBe(epoch);
  await expect.poll(() => greet({ ...old, ca: renewed.ca }), SOON).toBeUndefined();
  const { cert } = await readLinkCredentials(link, 'gateway');
  expect(await metric('certificate_expiry_seconds', ',certificate="gateway"')).toBe(expiryOf(cert));

  if (role === 'gateway') {
    cucm.failCtiManager();
    await expect.poll(() => get('/readyz'), SOON).toBe('waiting for: provider\n');
  }
  running.child.kill();
  expect(await running.status).toBe(0);
});
