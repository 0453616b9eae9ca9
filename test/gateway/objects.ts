/** JTAPI objects as the JSON that provider/scripted/Scripted.java turns into proxies. */

export interface Line {
  address: string;
  partition?: string;
}

/** `values` answers getters. With a `key`, any other method is a request to the test; without, it is part of an event. */
export const object = (type: string, values: object = {}, key?: string) => ({ type, values, key });

export const constant = (name: unknown, ...of: string[]) =>
  typeof name === 'string' && /^[A-Z]/.test(name) ? { constant: name, of } : name;

/** In place of a value, makes the method throw. */
export const thrown = (exception: string, message: string, cisco?: string) => ({
  exception,
  message,
  code: constant(cisco, 'CiscoJtapiException'),
});

export const lineName = ({ address, partition }: Partial<Line>) =>
  partition ? `${address}/${partition}` : `${address}`;

export function callId(call: string, key?: string) {
  const [getGlobalCallID, getCallManagerID] = call.split('/').map(Number);
  return object('CiscoCallID', { getGlobalCallID, getCallManagerID }, key);
}

/** The interfaces of each kind of device. */
export const TERMINAL_TYPES = {
  phone: 'CiscoTerminal',
  cti_port: 'CiscoMediaTerminal CiscoBaseMediaTerminal',
  route_point: 'CiscoRouteTerminal CiscoBaseMediaTerminal',
};
export type TerminalKind = keyof typeof TERMINAL_TYPES;
