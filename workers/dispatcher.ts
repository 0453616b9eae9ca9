/** Carries a site's call events from JetStream to the actors. An event is acknowledged once Temporal has it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bus } from '../bus/connection.js';
import { ACK_WAIT_MS, consumeCallEvents, type Delivery } from '../bus/consume.js';
import { pause, whileLeased, type Lease } from '../bus/lease.js';
import { setAside } from '../bus/stuck.js';
import type { ActorEvent } from '../contract/actor.js';
import { messageOf } from '../contract/errors.js';
import type { Log } from '../contract/log.js';
import { dispatcherLease } from '../contract/subjects.js';
import { Lanes } from './lanes.js';
import { parseCallEvent, signalActor, type ActorSettings } from './signal.js';
import { Strikes } from './strikes.js';

/** JTAPI delivers one action in a few batches, milliseconds apart. Waiting this long makes them one signal. */
const GATHER_MS = 20;
/** The rest of a frame may be events that are not about calls, which never come here. */
const FRAME_WAIT_MS = 100;
/** With 16 KiB of context on each event, a signal stays under Temporal's 512 KiB warning. */
const EVENTS_PER_SIGNAL = 25;
const DRAIN_MS = 1000;

export interface DispatcherOptions extends ActorSettings {
  bus: Bus;
  /** For the lease bucket, if it has to be made. */
  replicas?: number;
  log: Log;
  /** Hears of each event that has left the stream's queue, and how long after it happened. */
  onDispatched?: (outcome: 'delivered' | 'set_aside', seconds: number) => void;
}

export interface Dispatcher {
  /** Whether this is the site's one active dispatcher, and how many events have yet to reach their actors. */
  status(): { active: boolean; standby: boolean; lag?: number };
  stop(): Promise<void>;
}

/** Of any number that run for a site, one is active and the others wait for its lease. */
export function startDispatcher(options: DispatcherOptions): Dispatcher {
  const { bus, site, replicas = 1, log } = options;
  const stopping = new AbortController();
  let shift: Shift | undefined;
  let standby = false;
  const onStandby = (isStandby: boolean) => void (standby = isStandby);
  const running = whileLeased(
    bus,
    { key: dispatcherLease(site), replicas, signal: stopping.signal, log, onStandby },
    async (lease) => {
      shift = new Shift(options, lease);
      await shift.run(AbortSignal.any([stopping.signal, lease.lost])).finally(() => (shift = undefined));
    },
  );
  return {
    status: () => ({ active: shift !== undefined, standby, lag: shift?.lag }),
    stop: () => (stopping.abort(), running),
  };
}

interface Parcel {
  /** A message has either an event or, if it is not a call event, what is wrong with it. */
  event?: ActorEvent;
  flaw?: string;
  delivery: Delivery;
  /** Actors that have yet to get it: the call's own, and its parent's. */
  remaining: number;
}

/** The lane of messages that are for no actor. */
const NO_CALL = '';

/** One time of holding the lease. */
class Shift {
  lag?: number;
  /** Aborts when this dispatcher cannot do the job, and a standby might. */
  private readonly unable = new AbortController();
  private readonly inHand = new Map<number, Parcel>();
  private readonly lanes: Lanes<Parcel>;
  private latest?: Delivery;
  private readonly strikes = new Strikes();

  constructor(
    private readonly options: DispatcherOptions,
    private readonly lease: Lease,
  ) {
    this.lanes = new Lanes({
      batch: EVENTS_PER_SIGNAL,
      gather: () => this.gather(),
      send: (callId, parcels) => this.send(callId, parcels),
      onError(callId, error, attempt) {
        if (attempt % 20 === 1)
          options.log.warn({ callId, problem: messageOf(error) }, 'cannot reach the actor; trying again');
      },
    });
  }

  async run(over: AbortSignal): Promise<void> {
    const signal = AbortSignal.any([over, this.unable.signal]);
    const { bus, site, log } = this.options;
    const consumer = await consumeCallEvents(bus, site, log, (delivery) => this.receive(delivery));
    void consumer.closed.then((error) => error && this.unable.abort(error));
    while (!signal.aborted) {
      consumer.lag().then(
        (lag) => (this.lag = lag),
        () => undefined,
      );
      await pause(ACK_WAIT_MS / 3, signal);
      if (this.lease.isHeld()) for (const { delivery } of this.inHand.values()) delivery.working();
    }
    consumer.stop();
    // A signal that lands after its event has gone to another dispatcher is only a repeat.
    await Promise.race([this.lanes.stop(), sleep(DRAIN_MS, undefined, { ref: false })]);
    for (const { delivery } of this.inHand.values()) delivery.release();
    this.unable.signal.throwIfAborted();
  }

  private receive(delivery: Delivery): void {
    this.latest = delivery;
    if (this.inHand.has(delivery.sequence)) return;
    const parsed = parseCallEvent(delivery.text);
    const content = typeof parsed === 'string' ? { flaw: `not a call event: ${parsed}` } : { event: parsed };
    const { id = NO_CALL, parentId } = content.event?.data.call ?? {};
    const actors = parentId === undefined ? [id] : [id, parentId];
    const parcel = { ...content, delivery, remaining: actors.length };
    this.inHand.set(delivery.sequence, parcel);
    for (const callId of actors) this.lanes.add(callId, parcel);
  }

  private async gather(): Promise<void> {
    await sleep(GATHER_MS);
    for (let waited = GATHER_MS; this.latest?.more && waited < FRAME_WAIT_MS; waited += GATHER_MS)
      await sleep(GATHER_MS);
  }

  private async send(callId: string, parcels: Parcel[]): Promise<void> {
    if (!this.lease.isHeld()) throw new Error('another dispatcher has taken over');
    const events = parcels.flatMap(({ event }) => event ?? []);
    const problem = callId === NO_CALL ? undefined : await this.signal(callId, events);
    for (const { event, flaw, delivery } of parcels) {
      const why = flaw ?? problem;
      if (why === undefined) continue;
      const { bus, site, log } = this.options;
      await setAside(bus, site, {
        problem: why,
        callId: event && callId,
        eventSequence: delivery.sequence,
        text: delivery.text,
      });
      log.error({ callId, sequence: delivery.sequence, problem: why }, 'set an event aside; see `trunkline stuck`');
    }
    for (const parcel of parcels) {
      if ((parcel.remaining -= 1) > 0) continue;
      const { event, delivery } = parcel;
      delivery.done();
      this.inHand.delete(delivery.sequence);
      const seconds = event ? (Date.now() - Date.parse(event.time)) / 1000 : 0;
      this.options.onDispatched?.(event && problem === undefined ? 'delivered' : 'set_aside', seconds);
    }
  }

  /** Returns the problem if these events must be set aside. Throws if it is worth trying again. */
  private async signal(callId: string, events: ActorEvent[]): Promise<string | undefined> {
    const { strikes } = this;
    const takenBefore = strikes.taken;
    try {
      await signalActor(this.options, callId, events);
      strikes.succeeded(callId);
      return undefined;
    } catch (error) {
      if (strikes.isOutOfReach(error, takenBefore)) this.unable.abort(new Error('Temporal is out of reach'));
      if (!strikes.failed(callId, error)) throw error;
      return messageOf((error as Error).cause ?? error);
    }
  }
}
