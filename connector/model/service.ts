/** Which lines and phones are observed, and whether they are in service. */
import type { PartyRef } from '../../contract/call.js';
import type { JtapiEvent } from '../../contract/jtapi.js';
import { refOf } from '../../contract/party.js';
import { addressOf } from './jtapi-terms.js';
import type { LineRecord } from './records.js';
import { lineKey, type Store } from './store.js';
import type { Turn } from './turn.js';

/** JTAPI reports phones only for lines under observation, so any sight of one proves the line is. */
export function observeLine(store: Store, address: PartyRef, phone?: string): LineRecord {
  const key = lineKey(address);
  const known = store.lines.get(key);
  const line = known ?? { ...refOf(address), phones: [] };
  const isNewPhone = phone !== undefined && !line.phones.some(({ name }) => name === phone);
  if (isNewPhone) line.phones.push({ name: phone });
  if (!known || isNewPhone) store.lines.set(key, line);
  return line;
}

/** A shared line is in service while any of its phones is. Unset until an event has said either. */
export function isInService({ phones }: LineRecord): boolean | undefined {
  const reported = phones.filter(({ inService }) => inService !== undefined);
  return reported.length === 0 ? undefined : reported.some(({ inService }) => inService);
}

export function onLineService(turn: Turn, event: JtapiEvent, inService: boolean): void {
  const address = addressOf(event);
  if (!address) return;
  const name = event.terminal ?? '';
  const line = observeLine(turn.store, address, name);
  const before = isInService(line);
  for (const phone of line.phones) if (phone.name === name) phone.inService = inService;
  turn.store.lines.set(lineKey(line), line);

  const after = isInService(line);
  // JTAPI reports every line out of service while it opens it; that is no news.
  if (after !== (before ?? false)) {
    turn.emitSite(after ? 'line.in_service' : 'line.out_of_service', { line: address }, address);
  }
}

export function onLineRemoved(turn: Turn, event: JtapiEvent): void {
  const address = addressOf(event);
  const line = address && turn.store.lines.get(lineKey(address));
  if (!line) return;
  if (isInService(line)) turn.emitSite('line.out_of_service', { line: address }, address);
  turn.store.lines.delete(lineKey(line));
}

export function onDeviceService(turn: Turn, { terminal }: JtapiEvent, inService: boolean): void {
  if (!terminal || inService === (turn.store.devices.get(terminal)?.inService ?? false)) return;
  turn.store.devices.set(terminal, { inService });
  turn.emitSite(inService ? 'device.in_service' : 'device.out_of_service', { terminal });
}
