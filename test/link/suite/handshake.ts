/** Who gets a link, and who is dropped. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { HANDSHAKE_MS, LINK_VERSION, SILENCE_MS } from '../../../contract/link.js';
import { createLinkCertificates } from '../../../infra/certificates.js';
import { certificates, HELLO, range, SITE, type Harness } from './harness.js';

/** `epochs` has those of the gateways started so far. */
export function handshakeTests({ gateway, open, greet, join, refusalOf }: Harness, epochs: string[]): void {
  it('welcomes an owner, and reports the provider and lines from frame 1 on', async () => {
    const { peer, welcome } = await join();
    epochs.push(welcome.epoch);
    expect(welcome).toMatchObject({ version: LINK_VERSION, site: SITE });
    expect(Math.abs(welcome.at - Date.now())).toBeLessThan(10_000);
    await peer.sync();
    expect(peer.seqs).toEqual([]);

    peer.send({ type: 'resume', after: 0, window: 10_000 });
    const { address, terminal } = gateway.phone;
    await expect
      .poll(() => peer.all('events').flatMap((frame) => frame.events))
      .toEqual(
        expect.arrayContaining([
          expect.objectContaining({ ev: 'ProvInServiceEv' }),
          expect.objectContaining({ ev: 'CiscoAddrInServiceEv', address, terminal }),
        ]),
      );
    expect(peer.seqs).toEqual(range(1, peer.seqs.length));
  });

  it('says nothing to a client with no certificate, one from another CA, or no TLS', async () => {
    const { ca } = certificates.connector;
    const stranger = (await createLinkCertificates()).connector;
    for (const peer of [open(HELLO, { ca }), open(HELLO, { ...stranger, ca })]) {
      await peer.closed;
      expect(peer.frames).toEqual([]);
    }
    let heard = '';
    const plain = connect(gateway.port, '127.0.0.1').on('data', (chunk) => (heard += chunk.toString()));
    plain.on('error', () => undefined).write(`${JSON.stringify(HELLO)}\n`);
    await new Promise((resolve) => plain.on('close', resolve));
    expect(heard).not.toContain('welcome');
  });

  it('refuses another version, another site and a first frame that is no hello', async () => {
    const version = await refusalOf(open({ ...HELLO, version: 99 }));
    expect(version?.code).toBe('version');
    expect(version?.message).toContain('99');
    expect(version?.message).toContain(String(LINK_VERSION));
    expect((await refusalOf(open({ ...HELLO, site: 'branch' })))?.code).toBe('site');
    for (const first of ['not JSON', { type: 'ack', seq: 1 }, { type: 'hello' }]) {
      expect((await refusalOf(open(first)))?.code).toBe('handshake');
    }
  });

  it('sends heartbeats, and drops peers that stall before TLS, before hello or afterwards', async () => {
    const began = Date.now();
    const latest = Math.max(HANDSHAKE_MS, SILENCE_MS) + 5000;
    const lively = (await join('observer')).peer;
    const silent = (await greet()).peer;
    const noHello = open();
    const noTls = connect(gateway.port, '127.0.0.1').resume();
    const waits = [once(noTls, 'close'), noHello.closed, silent.closed];
    for (const took of await Promise.all(waits.map((wait) => wait.then(() => Date.now() - began)))) {
      expect(took).toBeGreaterThan(Math.min(HANDSHAKE_MS, SILENCE_MS) - 1000);
      expect(took).toBeLessThan(latest);
    }
    expect(noHello.all('error')).toMatchObject([{ code: 'handshake' }]);
    expect(silent.all('heartbeat').length).toBeGreaterThan(0);
    // The rate is judged on the peer that stays, where the seconds of a stall can be made up.
    await expect.poll(() => lively.all('heartbeat').length).toBeGreaterThanOrEqual(5);
    expect(Date.now() - began).toBeLessThan(latest);
    expect((await lively.request('snapshot')).error).toBeUndefined();
    await join();
  });
}
