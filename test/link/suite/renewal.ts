/** Changing the certificates of a gateway that runs. */
import { expect, it } from 'vitest';
import { type LinkCredentials } from '../../../contract/link.js';
import { createLinkCertificates } from '../../../infra/certificates.js';
import { certificates, HELLO, range, type Harness } from './harness.js';

export function renewalTests({ gateway, open, own, ring }: Harness): void {
  it('rolls its certificate and CA without losing or repeating a frame, and then refuses the old CA', async () => {
    const [old, next] = [certificates, await createLinkCertificates()];
    const both = old.gateway.ca + next.gateway.ca;
    const { peer: first, base } = await own();
    const { epoch } = first.all('welcome')[0]!;
    const owners = [first];
    const received = () => owners.flatMap((owner) => owner.seqs);
    /** The last owner was dropped, and a call comes while there is none. */
    async function redial(credentials: LinkCredentials) {
      await owners.at(-1)!.closed;
      const call = await gateway.ring();
      const peer = open(HELLO, credentials);
      expect((await peer.next('welcome')).epoch).toBe(epoch);
      peer.keepAlive();
      peer.send({ type: 'resume', after: received().at(-1), window: 10_000 });
      owners.push(peer);
      await peer.next('events', ({ events }) => JSON.stringify(events).includes(`"call":"${call}"`));
      return peer;
    }
    await ring(first);

    await gateway.useCredentials({ ...old.gateway, ca: both });
    const second = await redial({ ...old.connector, ca: both });
    await open({ ...HELLO, role: 'observer' }, { ...next.connector, ca: both }).next('welcome');

    await gateway.useCredentials({ ...next.gateway, ca: both });
    await ring(second);
    const observer = open({ ...HELLO, role: 'observer' }, { ...old.connector, ca: next.connector.ca });
    await observer.next('welcome');

    await gateway.useCredentials(next.gateway);
    await observer.closed;
    expect(observer.tlsSession).toBeDefined();
    for (const session of [undefined, observer.tlsSession]) {
      const stale = open(HELLO, { ...old.connector, ca: both, session });
      await stale.closed;
      expect(stale.frames).toEqual([]);
    }
    const third = await redial(next.connector);
    await third.eventsUpTo(await third.sync());
    expect(received()).toEqual(range(base + 1, third.seqs.at(-1)!));
    await gateway.useCredentials(old.gateway);
  });
}
