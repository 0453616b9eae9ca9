/** The RTP streams of registered CTI ports and route points, which start and stop as a call changes. */
import { farLegs, isConnected, isHeld, phoneIn, type Call, type Leg } from './call.js';
import { deviceOf } from './line.js';
import type { Observer } from './observer.js';

/** From the range that is kept for documentation. */
const FAR_END = { rtpAddress: '192.0.2.10', rtpPort: 16_384 };
const PACKET_MS = 20;

export class Streams {
  private nextHandle = 1;

  constructor(private readonly observer: Observer) {}

  update(call: Call): void {
    for (const leg of call.legs) {
      const terminal = phoneIn(leg, 'talking');
      const media = terminal === undefined ? undefined : deviceOf(leg.line, terminal)?.media;
      if (!terminal || !media || !hearsSomebody(leg)) this.stop(leg);
      else if (!leg.stream) {
        leg.stream = { terminal, payloadType: media.codecs[0]!, rtpHandle: this.nextHandle++ };
        if (media.host && media.port) this.start(leg, media.host, media.port);
        else this.report(leg, 'CiscoMediaOpenLogicalChannelEv', { ...leg.stream, packetSize: PACKET_MS });
      }
    }
  }

  start(leg: Leg, host: string, port: number): void {
    if (!leg.stream) return;
    leg.stream.local = { host, port };
    const format = { payloadType: leg.stream.payloadType, packetSize: PACKET_MS };
    this.report(leg, 'CiscoRTPOutputStartedEv', { ...FAR_END, ...format });
    this.report(leg, 'CiscoRTPInputStartedEv', { rtpAddress: host, rtpPort: port, ...format });
  }

  stop(leg: Leg, call = leg.call): void {
    if (leg.stream?.local) for (const way of ['Output', 'Input']) this.report(leg, `CiscoRTP${way}StoppedEv`, {}, call);
    leg.stream = undefined;
  }

  private report({ line, stream, call: own }: Leg, ev: string, fields: object, call = own): void {
    if (line.observed) this.observer.report('terminal', ev, { call: call.id, terminal: stream?.terminal, ...fields });
  }
}

const hearsSomebody = (leg: Leg): boolean =>
  isConnected(leg) && !leg.call.withoutMedia && farLegs(leg).some((far) => isConnected(far) && !isHeld(far));
