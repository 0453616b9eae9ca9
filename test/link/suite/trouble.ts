/** A buffer that overruns, and a provider that is out of service. */
import { expect, it } from 'vitest';
import { range, type Harness } from './harness.js';

/** `epochs` has those of the gateways started so far. */
export function troubleTests({ gateway, join, own, ring, mark }: Harness, epochs: string[]): void {
  it('has a new epoch, and drops the oldest frames when its buffer is full', async () => {
    const { peer, welcome } = await join();
    expect(epochs).not.toContain(welcome.epoch);
    await mark(peer, 20, 'x'.repeat(10_000));
    const lastSeq = await peer.sync();
    peer.send({ type: 'resume', after: 0, window: 100 });
    await peer.eventsUpTo(lastSeq);
    expect(peer.seqs.length).toBeGreaterThan(1);
    expect(peer.seqs.length).toBeLessThan(8);
    expect(peer.seqs).toEqual(range(lastSeq - peer.seqs.length + 1, lastSeq));
  });

  it('takes only marks and repeats while the provider is out of service', async () => {
    const { peer } = await own();
    const args = await ring(peer);
    const { id: earlier } = await peer.request('answer', args);
    await gateway.failProvider();
    await peer.next('events', ({ events }) => JSON.stringify(events).includes('ProvOutOfServiceEv'));

    const { id, error } = await peer.request('hold', args);
    expect(error?.code).toBe('unavailable');
    expect((await peer.request('recall', {}, { id })).error?.code).toBe('not_remembered');
    expect((await peer.request('snapshot')).error?.code).toBe('unavailable');
    expect((await peer.request('answer', args, { id: earlier })).error).toBeUndefined();
    const { lastSeq } = await peer.request('mark', { note: 'still here' });
    expect(await peer.eventsUpTo(lastSeq)).toContainEqual(expect.objectContaining({ note: 'still here' }));
  });
}
