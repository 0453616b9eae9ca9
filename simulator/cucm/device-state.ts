import { isConnected, type Leg } from './call.js';
import type { DeviceState } from './device.js';

/** A phone's state, from its calls on all its lines. Talking outranks ringing, which outranks holding. */
export function deviceStateOf(terminal: string, legs: Leg[]): DeviceState {
  const some = (state: string, among = legs) => among.some((leg) => leg.phones.get(terminal) === state);
  const spoken = legs.filter((leg) => !leg.whispered);
  if (some('talking', spoken)) return 'Active';
  if (some('ringing')) return 'Alerting';
  if (some('held')) return 'Held';
  return legs.some((leg) => leg.whispered && isConnected(leg)) ? 'Whisper' : 'Idle';
}
