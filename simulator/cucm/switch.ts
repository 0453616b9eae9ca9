import type { LinkResult } from '../../contract/link.js';
import { isHeld, phoneIn, type Leg } from './call.js';
import { chooseLeg, chooseLine, choosePhone, CURRENT, HELD, RINGING, type Fit } from './choose.js';
import type { LineSpec } from './directory.js';
import { Exchange, type ExchangeOptions } from './exchange.js';
import { answer, decline, hangUp } from './features/basic-call.js';
import { conference, consult, consultLegOf, transfer } from './features/consult.js';
import { hold, resume } from './features/hold.js';
import { dialOrUnpark, park, unpark } from './features/park.js';
import { startRecording, stopRecording } from './features/recording.js';
import { redirect } from './features/redirect.js';
import { loseProvider, openProvider, reportLines, snapshot } from './features/service.js';
import { perform, type SwitchOp } from './operations.js';
import { invalidState, Refusal } from './refusal.js';
import { truthOf, type TrueCall } from './truth.js';

export interface SwitchOptions extends ExchangeOptions {
  lines?: readonly LineSpec[];
}

/**
 * A stand-in for CUCM, worked by hand. `address` is `number` or `number/partition`. `call` may be left out where the
 * line has one obvious call, and `terminal` picks a phone of a shared line. What cannot be done throws a `Refusal`.
 */
export class Switch {
  private readonly exchange: Exchange;

  constructor(options: SwitchOptions) {
    this.exchange = new Exchange(options);
    for (const spec of options.lines ?? []) this.exchange.directory.add(spec);
    this.recoverCtiManager();
  }

  addLine(spec: LineSpec): void {
    this.change((exchange) => {
      const line = exchange.directory.add(spec);
      if (line.observed) reportLines(exchange, [line], 'InService');
    });
  }

  dial(from: string, to: string, terminal?: string): string {
    const line = chooseLine(this.exchange, from);
    return this.change((exchange) => dialOrUnpark(exchange, line, choosePhone(line, terminal), to).id);
  }

  answer(address: string, call?: string, terminal?: string): void {
    this.onCall(answer, RINGING, address, call, terminal);
  }

  decline(address: string, call?: string): void {
    this.onCall(decline, RINGING, address, call);
  }

  hangUp(address: string, call?: string): void {
    this.onCall(hangUp, CURRENT, address, call);
  }

  hold(address: string, call?: string): void {
    this.onCall(hold, CURRENT, address, call);
  }

  resume(address: string, call?: string, terminal?: string): void {
    this.onCall(resume, HELD, address, call, terminal);
  }

  /** Gives the consult call. */
  consult(address: string, to: string, call?: string): string {
    return this.onCall((exchange, leg, phone) => consult(exchange, leg, phone, to).id, CURRENT, address, call);
  }

  /** `call` is the original call, not the consult call. */
  completeTransfer(address: string, call?: string): void {
    this.finishConsult(transfer, address, call);
  }

  conference(address: string, call?: string): void {
    this.finishConsult(conference, address, call);
  }

  /** Passes a ringing or connected call on, with no consult call. */
  redirect(address: string, to: string, call?: string): void {
    this.onCall((exchange, leg) => redirect(exchange, leg, to), CURRENT, address, call);
  }

  /** Gives the park number. */
  park(address: string, call?: string): string {
    return this.onCall(park, CURRENT, address, call);
  }

  /** Gives the call that survives. */
  unpark(address: string, slot: string, terminal?: string): string {
    const line = chooseLine(this.exchange, address);
    return this.change((exchange) => unpark(exchange, line, choosePhone(line, terminal), slot).id);
  }

  startRecording(address: string, call?: string): void {
    this.onCall((exchange, leg, phone) => startRecording(exchange, leg, phone, 'user'), CURRENT, address, call);
  }

  stopRecording(address: string, call?: string): void {
    this.onCall((exchange, leg, phone) => stopRecording(exchange, leg, phone, 'user'), CURRENT, address, call);
  }

  /** The line's next session, whether asked for or started by CUCM, gives `CiscoTermConnRecordingFailedEv`. */
  failNextRecording(address: string): void {
    this.exchange.recorder.failNext(chooseLine(this.exchange, address));
  }

  failCtiManager(): void {
    this.change(loseProvider);
  }

  recoverCtiManager(): void {
    this.change(openProvider);
  }

  get inService(): boolean {
    return this.exchange.observer.inService;
  }

  /** Every call, in sight or not, oldest first. */
  calls(): TrueCall[] {
    return [...this.exchange.calls.values()].map(truthOf);
  }

  callsOf(address: string): TrueCall[] {
    const leg = this.exchange.parkings.get(address)?.slot;
    return (leg ? [leg] : this.exchange.legsOn(chooseLine(this.exchange, address))).map(({ call }) => truthOf(call));
  }

  /** The calls that an observer knows of. */
  callsInSight(): TrueCall[] {
    return [...this.exchange.calls.values()].filter((call) => call.inSight).map(truthOf);
  }

  /** Carries out a request as JTAPI would. */
  perform(request: SwitchOp): LinkResult {
    this.requireService();
    return this.change((exchange) => perform(exchange, request)) ?? {};
  }

  /** Emits what the link's `snapshot` request asks for. */
  snapshot(): void {
    this.requireService();
    this.change(snapshot);
  }

  /** Stops the timers that are running, so that the process can exit. */
  close(): void {
    for (const call of this.exchange.calls.values()) for (const leg of call.legs) this.exchange.cancelTimers(leg);
  }

  requireService(): void {
    if (!this.inService) throw new Refusal({ code: 'unavailable', message: 'the provider is out of service' });
  }

  private change<T>(action: (exchange: Exchange) => T): T {
    return this.exchange.change(() => action(this.exchange));
  }

  private onCall<T>(
    feature: (exchange: Exchange, leg: Leg, terminal: string) => T,
    fits: Fit[],
    address: string,
    call?: string,
    terminal?: string,
  ): T {
    const leg = chooseLeg(this.exchange, address, call, fits);
    return this.change((exchange) => feature(exchange, leg, choosePhone(leg.line, terminal, leg)));
  }

  private finishConsult(feature: typeof transfer, address: string, call?: string): void {
    const isTalking = (leg?: Leg) => leg !== undefined && phoneIn(leg, 'talking') !== undefined;
    const fits: Fit[] = [(leg) => isTalking(consultLegOf(leg)), (leg) => consultLegOf(leg) !== undefined, isHeld];
    const first = chooseLeg(this.exchange, address, call, fits);
    // With no consult call, the phone joins the held call to the one that it is talking on.
    const second =
      consultLegOf(first) ?? this.exchange.legsOn(first.line).find((leg) => leg !== first && isTalking(leg));
    if (!second) throw invalidState(`${address} has no second call; consult first`);
    const terminal = phoneIn(second, 'talking') ?? choosePhone(first.line, undefined, first);
    this.change((exchange) => feature(exchange, first, second, terminal));
  }
}
