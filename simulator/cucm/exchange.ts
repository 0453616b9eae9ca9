/** The switch's state, and the small changes that features are made of. Each change is told to the observer. */
import type { EventBatch } from '../../contract/jtapi.js';
import { isConnected, type Call, type Leg, type LegState, type PhoneState } from './call.js';
import type { Clock } from './clock.js';
import { Directory, type Line } from './directory.js';
import { Observer } from './observer.js';
import { Recorder } from './recorder.js';

export interface ExchangeOptions {
  clock: Clock;
  emit: (batch: EventBatch) => void;
  /** CUCM's "Preserve globalCallId for Parked Calls". Default false: the retrieving call survives. */
  preserveParkedCallId?: boolean;
  /** The park numbers. Default: 7001 to 7999, leaving out those that are lines. */
  parkSlots?: readonly string[];
  /** The number in the first call's id. Default 5001. */
  firstCallId?: number;
}

/** A call in a park slot. */
export interface Parking {
  slot: Leg;
  parker: Line;
  terminal: string;
  reminded: boolean;
  /** Who was left on the call. Kept here because the last status event comes after they have gone. */
  parked: Line;
}

export class Exchange {
  readonly directory = new Directory();
  readonly calls = new Map<string, Call>();
  /** By park number. */
  readonly parkings = new Map<string, Parking>();
  readonly observer: Observer;
  readonly recorder: Recorder;
  private readonly legsByLine = new Map<string, Set<Leg>>();
  private readonly legsByPhone = new Map<string, Set<Leg>>();
  private readonly touched = new Set<Call>();
  private nextCallId: number;

  constructor(readonly options: ExchangeOptions) {
    this.observer = new Observer(options.clock, options.emit);
    this.recorder = new Recorder(this.observer);
    this.nextCallId = options.firstCallId ?? 5001;
  }

  /** Every change runs inside this: it adds what follows from the change, then delivers the events. */
  change<T>(action: () => T): T {
    try {
      return action();
    } finally {
      for (const call of this.touched) {
        this.observer.checkSight(call);
        this.recorder.update(call);
      }
      this.touched.clear();
      this.observer.deliver();
    }
  }

  /** Runs `action` later, unless the leg has changed state or gone by then. */
  after(leg: Leg, ms: number, action: () => void): void {
    const cancel = this.options.clock.after(ms, () => {
      leg.timers.delete(cancel);
      this.change(action);
    });
    leg.timers.add(cancel);
  }

  cancelTimers(leg: Leg): void {
    for (const cancel of leg.timers) cancel();
    leg.timers.clear();
  }

  legsOn(line: Line): Leg[] {
    return [...(this.legsByLine.get(line.name) ?? [])];
  }

  /** Of all the phone's lines. */
  legsAt(terminal: string): Leg[] {
    return [...(this.legsByPhone.get(terminal) ?? [])];
  }

  newCall(calling: Line, heldCall?: string): Call {
    const call: Call = { id: `${this.nextCallId++}/1`, legs: [], calling, heldCall, inSight: false };
    this.calls.set(call.id, call);
    return call;
  }

  addLeg(call: Call, line: Line, state: LegState): Leg {
    const recordingMode = line.recording === 'automatic' ? 'automatic' : undefined;
    const leg: Leg = { call, line, state, phones: new Map(), timers: new Set(), recordingMode };
    for (const [index, key] of this.indexesOf(line)) index.set(key, (index.get(key) ?? new Set()).add(leg));
    this.attach(leg, call);
    return leg;
  }

  setState(leg: Leg, state: LegState): void {
    const from = leg.state;
    leg.state = state;
    this.cancelTimers(leg);
    this.touched.add(leg.call);
    this.observer.legChanged(leg, from);
  }

  setPhone(leg: Leg, terminal: string, state: PhoneState): void {
    const from = leg.phones.get(terminal);
    if (from === state) return;
    leg.phones.set(terminal, state);
    this.touched.add(leg.call);
    this.observer.phoneChanged(leg, terminal, state, from);
  }

  /** One phone takes the call; the line's other phones look on. */
  talk(leg: Leg, terminal: string): void {
    this.setPhone(leg, terminal, 'talking');
    for (const other of leg.line.terminals) if (other !== terminal) this.setPhone(leg, other, 'bridged');
  }

  /** Puts a party on a call. In a move it is on both calls until `detach` takes it off the old one. */
  attach(leg: Leg, call: Call): void {
    leg.call = call;
    call.legs.push(leg);
    this.touched.add(call);
    this.observer.joined(leg);
  }

  detach(leg: Leg, call: Call): void {
    this.recorder.endSession(leg, call);
    call.legs = call.legs.filter((other) => other !== leg);
    this.touched.add(call);
    this.observer.left(leg, call);
  }

  drop(leg: Leg): void {
    this.cancelTimers(leg);
    for (const [index, key] of this.indexesOf(leg.line)) {
      index.get(key)?.delete(leg);
      if (index.get(key)?.size === 0) index.delete(key);
    }
    this.detach(leg, leg.call);
  }

  /** Ends the call unless somebody still has somebody to talk to or wait for. */
  endIfDeserted(call: Call): void {
    if (call.legs.length < 2 || !call.legs.some(isConnected)) this.end(call);
  }

  end(call: Call): void {
    for (const leg of call.legs) this.drop(leg);
    this.observer.checkSight(call);
    this.calls.delete(call.id);
    call.whenOver?.();
  }

  private indexesOf(line: Line): [Map<string, Set<Leg>>, string][] {
    return [
      [this.legsByLine, line.name],
      ...line.terminals.map((terminal): [Map<string, Set<Leg>>, string] => [this.legsByPhone, terminal]),
    ];
  }
}
