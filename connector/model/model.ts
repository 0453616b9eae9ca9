import type { CallState, PartyRef } from '../../contract/call.js';
import { describeIssues, messageOf } from '../../contract/errors.js';
import { jtapiEventSchema, timeOf, type JtapiEvent } from '../../contract/jtapi.js';
import { announceRedirect } from './connections.js';
import { openGap, reconcile } from './gaps.js';
import { HANDLERS } from './handlers.js';
import { advanceJoins } from './joins.js';
import { addressOf } from './jtapi-terms.js';
import { forgetExpired, GRACE_MS, keepTime, remnantOf } from './lifetime.js';
import { foldPairs } from './pairs.js';
import type { CallRecord, LineRecord, SiteRecord } from './records.js';
import { observeLine } from './service.js';
import { giveUp } from './sight.js';
import { Store, type Changes } from './store.js';
import { Turn, type Output } from './turn.js';
import { outlineOf, viewOf } from './view.js';

export interface ModelFrame {
  epoch: string;
  seq: number;
  at: number;
  events: unknown[];
}

/**
 * Turns JTAPI events into business events. It does no I/O and has no clock: the same frames on the
 * same saved state always give the same events, ids included.
 */
export class CallModel {
  private readonly store: Store;

  constructor(
    private readonly site: string,
    saved?: Iterable<Changes[number]>,
  ) {
    this.store = new Store(saved);
  }

  /** A frame that was already applied gives nothing. */
  apply({ epoch, seq, at, events: raw }: ModelFrame): Output[] {
    const { site } = this.store;
    const { cursor, now: lastHeard } = site;
    if (cursor?.epoch === epoch && seq <= cursor.seq) return [];
    const turn = new Turn(this.store, this.site, epoch, seq);
    site.cursor = { epoch, seq };
    site.now = Math.max(site.now, at);

    const lostFrames = seq - 1 - (cursor?.epoch === epoch ? cursor.seq : 0);
    if (cursor && cursor.epoch !== epoch) {
      // The new gateway says for itself when it is in service. If that was among the lost frames, a snapshot will.
      site.inService = lostFrames > 0 ? undefined : false;
      openGap(turn, { reason: 'gateway_restarted' }, lastHeard);
    } else if (lostFrames > 0) {
      site.inService = undefined;
      openGap(turn, { reason: 'frames_lost', lostFrames }, cursor ? lastHeard : at);
    }
    this.runTimers(turn, site.now);

    const reject = (index: number, problem: string) =>
      turn.emitSite('provider.event_rejected', { frame: seq, index, problem });
    const events = raw.map((item, index) => {
      const parsed = jtapiEventSchema.safeParse(item);
      if (!parsed.success) reject(index, describeIssues(parsed.error));
      return parsed.data;
    });
    events.forEach((event, index) => event && this.lookAhead(turn, event, events[index - 1]));
    foldPairs(events).forEach((event, index) => {
      try {
        if (event) this.handle(turn, event);
      } catch (error) {
        // An odd event must not stop the site, nor stop it again on every replay.
        reject(index, `${event?.ev}: ${messageOf(error)}`);
      }
    });
    return this.close(turn);
  }

  /** For the end of a file: decides what was waiting for a next event. Calls that are up or parked stay open. */
  finish(): Output[] {
    const { site } = this.store;
    const { epoch, seq } = site.cursor ?? { epoch: '', seq: 0 };
    const turn = new Turn(this.store, this.site, epoch, seq + 1);
    advanceJoins(turn, Infinity);
    this.save(turn);
    this.runTimers(turn, site.now + GRACE_MS);
    if (site.gapOpen) reconcile(turn);
    return this.close(turn);
  }

  get cursor(): SiteRecord['cursor'] {
    return this.store.site.cursor;
  }

  /** When the model next needs a frame, even an empty one, to act on a timeout. */
  get nextDueAt(): number {
    return Math.min(this.store.nextCallDue(), ...this.store.joins.values().map(({ dueAt }) => dueAt));
  }

  /** When a snapshot should be asked for. */
  get snapshotDueAt(): number {
    const { inService, snapshotDueAt = Infinity } = this.store.site;
    return inService === false ? Infinity : snapshotDueAt;
  }

  get isOutOfService(): boolean {
    return this.store.site.inService === false;
  }

  /** Whether the model can be believed: CUCM is in service and no gap is waiting for its snapshot. */
  get isCurrent(): boolean {
    return !this.isOutOfService && !this.store.site.gapOpen;
  }

  call(id: string): CallState | undefined {
    return this.stateOf(this.store.calls.get(id));
  }

  /** The id of the announced call that has one of CUCM's ids, or had it a moment ago. */
  idOfNative(nativeId: string): string | undefined {
    const call = this.store.callOf(nativeId);
    return call?.seq ? call.id : remnantOf(this.store, nativeId)?.previous?.id;
  }

  /** Oldest first. The filter sees records, so that calls which do not fit cost no view. */
  liveCalls(fits: (call: Readonly<CallRecord>) => boolean = () => true): CallState[] {
    return this.store.calls
      .values()
      .filter(fits)
      .sort((a, b) => a.birth - b.birth)
      .flatMap((call) => this.stateOf(call) ?? []);
  }

  linesWhere(fits: (line: PartyRef) => boolean): LineRecord[] {
    return this.store.lines.values().filter(fits);
  }

  /** Records changed since the last call, for a checkpoint. */
  takeChanges(): Changes {
    return this.store.takeChanges();
  }

  everything(): Changes {
    return this.store.everything();
  }

  private stateOf(call: CallRecord | undefined): CallState | undefined {
    return call && call.seq > 0 ? { seq: call.seq, call: viewOf(this.store, call) } : undefined;
  }

  private lookAhead(turn: Turn, event: JtapiEvent, previous: JtapiEvent | undefined): void {
    // A party starts ringing one event before its phone shows that the line is observed.
    const named =
      event.address === undefined && event.ev === 'TermConnCreatedEv' && previous?.call === event.call
        ? previous
        : event;
    const line = named && event.terminal && event.ev.includes('TermConn') ? addressOf(named) : undefined;
    if (line) observeLine(this.store, line, event.terminal);
    if (event.addressPI === false) turn.withheld.push({ call: event.call, address: event.address });
    if (event.callingAddressPI === false) turn.withheld.push({ call: event.call, address: event.callingAddress });
  }

  private handle(turn: Turn, event: JtapiEvent): void {
    const { site } = this.store;
    site.now = Math.max(site.now, timeOf(event) ?? 0);
    HANDLERS.get(event.ev.replace(/Impl$/, ''))?.(turn, event);
    advanceJoins(turn, -Infinity);
    this.save(turn);
  }

  private runTimers(turn: Turn, until: number): void {
    forgetExpired(this.store);
    advanceJoins(turn, until);
    this.save(turn);
    if (this.store.nextCallDue() > until) return;
    for (const call of this.store.watchedCalls()) {
      // Giving up on one call can end another.
      if ((call.dueAt ?? Infinity) <= until && this.store.calls.get(call.id)) giveUp(turn, call);
    }
    this.save(turn);
  }

  private save(turn: Turn): void {
    for (const call of turn.changing) {
      keepTime(call, turn.now);
      this.store.save(call);
    }
    turn.changing.clear();
  }

  /** Publishes what waited for the end of the frame. */
  private close(turn: Turn): Output[] {
    for (const call of [...turn.touched]) {
      if (call.parties.some(({ state }) => state)) turn.announce(call);
      for (const party of call.parties) announceRedirect(turn, call, party);
      if (this.hasUntoldChange(call)) turn.emit(call, 'updated', {});
    }
    this.save(turn);
    return turn.outputs;
  }

  /** Dialling and hanging up change the parties too, but an event of their own is about to follow. */
  private hasUntoldChange(call: CallRecord): boolean {
    if (call.seq === 0 || this.store.joinOf(call.nativeId)) return false;
    const present = call.parties.filter(({ state }) => state).length;
    const isSteady = call.park ? !call.park.left : call.answeredAt !== undefined && present > 1;
    return isSteady && outlineOf(call) !== call.published;
  }
}
