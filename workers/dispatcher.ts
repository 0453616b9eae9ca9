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

/** JTAPI delivers one action in a few batches, milliseconds apart. Waiting this long makes them one signal. */
const GATHER_MS = 20;
/** The rest of a frame may be events that are not about calls, which never come here. */
const FRAME_WAIT_MS = 100;
/** With 16 KiB of context on each event, a signal stays under Temporal's 512 KiB warning. */
const EVENTS_PER_SIGNAL = 25;
const DRAIN_MS = 1000;
/** Failures of one call's signal, each while Temporal was taking others', after which its events are set aside. */
const STRIKES = 5;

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
  /** Missing for a message that is not a call event. */
  event?: ActorEvent;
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
  /** Signals that Temporal has taken, and for each failing call its strikes and that count at its last failure. */
  private taken = 0;
  private readonly failing = new Map<string, { strikes: number; taken: number }>();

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
    const event = typeof parsed === 'string' ? undefined : parsed;
    const { id = NO_CALL, parentId } = event?.data.call ?? {};
    const actors = parentId === undefined ? [id] : [id, parentId];
    const parcel = { event, delivery, remaining: actors.length };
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
    for (const parcel of parcels) {
      const { event, delivery } = parcel;
      if (event && problem === undefined) continue;
      const { bus, site, log } = this.options;
      const why = problem ?? `not a call event: ${parseCallEvent(delivery.text) as string}`;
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
    const takenBefore = this.taken;
    try {
      await signalActor(this.options, callId, events);
      this.taken += 1;
      this.failing.delete(callId);
      return undefined;
    } catch (error) {
      if (this.taken === takenBefore && UNREACHABLE.includes(grpcCodeOf(error)))
        this.unable.abort(new Error('Temporal is out of reach'));
      // While every call fails, it is Temporal that is down, and nothing is set aside.
      const { strikes, taken } = this.failing.get(callId) ?? { strikes: 0, taken: this.taken };
      const now = { strikes: strikes + Number(this.taken > taken || isRefusal(error)), taken: this.taken };
      this.failing.set(callId, now);
      if (now.strikes < STRIKES) throw error;
      this.failing.delete(callId);
      return messageOf((error as Error).cause ?? error);
    }
  }
}

const [INVALID_ARGUMENT, DEADLINE_EXCEEDED, UNAVAILABLE] = [3, 4, 14];
const UNREACHABLE: unknown[] = [DEADLINE_EXCEEDED, UNAVAILABLE];

const grpcCodeOf = (error: unknown) => ((error as Error).cause as { code?: number } | undefined)?.code;

/** Temporal has looked at the request and will not take it, as when a workflow has had too many signals. */
const isRefusal = (error: unknown) => grpcCodeOf(error) === INVALID_ARGUMENT;
