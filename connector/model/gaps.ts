/** Times when events were lost. A gap is announced, and a snapshot afterwards says which calls are still up. */
import { isoTime } from '../../contract/cloud-event.js';
import type { SiteEventData } from '../../contract/events.js';
import { endCall } from './lifetime.js';
import type { CallRecord } from './records.js';
import { stopSessions } from './sessions.js';
import type { Turn } from './turn.js';

/** After a failover lines return one by one with their calls. A snapshot waits until they have stopped coming. */
const QUIET_MS = 3000;

export function openGap(turn: Turn, gap: Omit<SiteEventData<'provider.gap'>, 'since'>, since = turn.now): void {
  const { site, calls } = turn.store;
  turn.emitSite('provider.gap', { ...gap, since: isoTime(since) });
  site.gapOpen = true;
  for (const call of calls.values()) doubt(turn, call, since);
  if (gap.reason === 'frames_lost') site.snapshotDueAt = turn.now;
  else postponeSnapshot(turn);
}

/** Marks a call as one that the next snapshot must show, or it is over. */
export function doubt(turn: Turn, call: CallRecord, since = turn.now): void {
  if (call.outOfSight) return;
  call.doubtedSince ??= since;
  for (const doubted of [...call.parties, ...call.sessions]) doubted.doubted = true;
  turn.store.save(call);
  turn.store.site.snapshotDueAt ??= turn.now + QUIET_MS;
}

export function postponeSnapshot({ store, now }: Turn): void {
  if (store.site.gapOpen) store.site.snapshotDueAt = now + (store.calls.size > 0 ? QUIET_MS : 0);
}

export function onProviderInService(turn: Turn): void {
  if (turn.store.site.inService) return;
  turn.store.site.inService = true;
  turn.emitSite('provider.in_service', {});
  postponeSnapshot(turn);
}

export function onProviderLost(turn: Turn, name: 'provider.out_of_service' | 'provider.shutdown'): void {
  const { site, calls } = turn.store;
  // A provider starts out of service. With nothing known yet, nothing is lost.
  const wasUp = site.inService ?? calls.size > 0;
  site.inService = false;
  if (wasUp || name === 'provider.shutdown') turn.emitSite(name, {});
  if (wasUp) openGap(turn, { reason: 'out_of_service' });
}

/** The snapshot is complete: whatever is still in doubt was not in it. */
export function reconcile(turn: Turn): void {
  const { site, calls } = turn.store;
  if (site.inService === false) return;
  let ended = 0;
  for (const call of calls.values().sort((a, b) => a.birth - b.birth)) {
    if (call.doubtedSince !== undefined) {
      endCall(turn, turn.touch(call), 'unseen');
      ended += 1;
    } else if ([...call.parties, ...call.sessions].some(({ doubted }) => doubted)) {
      stopSessions(turn, turn.touch(call), ({ doubted }) => Boolean(doubted));
      call.parties = call.parties.filter(({ doubted }) => !doubted);
      // A slot that is no longer on the call has been left, whatever else was missed.
      if (call.park && !call.parties.some(({ kind }) => kind === 'park_slot')) delete call.park;
    }
  }
  if (site.gapOpen) turn.emitSite('provider.reconciled', { kept: calls.size, ended });
  delete site.gapOpen;
  delete site.snapshotDueAt;
}
