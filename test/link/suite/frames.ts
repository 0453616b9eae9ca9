/** How frames flow: the window, resuming, observers and bad frames. */
import { expect, it } from 'vitest';
import { MARK_EVENT, SNAPSHOT_END_EVENT } from '../../../contract/jtapi.js';
import { MAX_FRAME_BYTES } from '../../../contract/link.js';
import { HELLO, MIB, range, type Harness } from './harness.js';

export function frameTests({ open, join, own, mark, refusalOf }: Harness): void {
  it('keeps to the window, while replies go past it', async () => {
    const { peer, base } = await own(2);
    await mark(peer, 5);
    expect(await peer.sync()).toBe(base + 5);
    await peer.eventsUpTo(base + 2);
    expect(peer.seqs).toEqual(range(base + 1, base + 2));
    peer.send({ type: 'ack', seq: base + 1 });
    await peer.eventsUpTo(base + 3);
    await peer.sync();
    expect(peer.seqs).toEqual(range(base + 1, base + 3));
    peer.send({ type: 'ack', seq: base + 3 });
    await peer.eventsUpTo(base + 5);
    expect(peer.seqs).toEqual(range(base + 1, base + 5));
  });

  it('sends unacknowledged frames again, unchanged, from where the next owner resumes', async () => {
    const { peer, base } = await own();
    await mark(peer, 4);
    await peer.eventsUpTo(base + 4);
    peer.send({ type: 'ack', seq: base + 1 });
    await peer.sync();
    await peer.close();

    const next = (await join()).peer;
    next.send({ type: 'resume', after: base + 2, window: 100 });
    await next.eventsUpTo(base + 4);
    expect(next.all('events')).toEqual(peer.all('events').slice(2));
  });

  it('copies new frames to an observer, which may ask only for a snapshot', async () => {
    const { peer, base } = await own();
    await mark(peer, 1, 'before');
    const observer = (await join('observer')).peer;
    await mark(peer, 1, 'after');
    expect(await observer.eventsUpTo(base + 2)).toMatchObject([{ ev: MARK_EVENT, note: 'after' }]);
    const refused = await observer.request('mark', { note: 'not allowed' });
    expect(refused).toMatchObject({ lastSeq: base + 2, error: { code: 'bad_request' } });
    const { lastSeq } = await observer.request('snapshot');
    expect((await observer.eventsUpTo(lastSeq)).at(-1)?.ev).toBe(SNAPSHOT_END_EVENT);
  });

  it('takes eight observers and no more', async () => {
    for (let count = 0; count < 8; count++) await join('observer');
    expect(await refusalOf(open({ ...HELLO, role: 'observer' }))).toBeDefined();
  });

  it('drops an observer that falls behind, and goes on serving the owner', async () => {
    const { peer, base } = await own();
    const observer = (await join('observer')).peer;
    observer.stopReading();
    // Well over the limit, because the kernel's socket buffers take several MiB first.
    await mark(peer, 48, 'x'.repeat(MIB / 2));
    observer.readAgain();
    await observer.closed;
    expect(observer.seqs.length).toBeLessThan(48);
    expect(await peer.eventsUpTo(base + 48)).toHaveLength(48);
  });

  it('answers bad frames and reads on, ignores unknown fields, and never answers an error', async () => {
    const { peer } = await own();
    for (const frame of ['{"type":', '[]', { type: 'dance' }, 'x'.repeat(MAX_FRAME_BYTES + 1), { type: 'ack' }]) {
      peer.send(frame);
      expect((await peer.next('error')).code).toBe('bad_frame');
    }
    expect(peer.all('error').at(-1)?.message).toContain('seq');
    peer.send({ type: 'error', code: 'bad_frame', message: 'from the connector' });
    peer.send({ type: 'heartbeat', addedLater: true });
    await mark(peer, 1);
    expect(peer.all('error')).toHaveLength(5);
  });
}
