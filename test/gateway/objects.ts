/** JTAPI objects as the JSON that provider/scripted/Scripted.java turns into proxies. */
import type { JtapiEvent } from '../../contract/jtapi.js';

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

const when = <T>(value: T | undefined, make: (value: T) => unknown) => (value === undefined ? undefined : make(value));
const address = (name: unknown, getPartition = '', type?: string) =>
  when(name, (getName) => object('CiscoAddress', { getName, getPartition, getType: constant(type, 'CiscoAddress') }));
const call = (id: unknown, values = {}) =>
  when(id as string, (id) => object('CiscoCall', { getCallID: callId(id), ...values }));

/** The reverse of what the gateway does: a line of a capture as an object with every getter that any event has. */
export function eventObject(event: JtapiEvent) {
  const parties = {
    getCallingAddress: address(event.callingAddress, event.callingPartition),
    getCalledAddress: address(event.calledAddress, event.calledPartition),
    getLastRedirectedAddress: address(event.lastRedirectedAddress),
  };
  const getAddress = address(event.address, event.partition, event.type);
  const getTerminal = when(event.terminal, (getName) => object('CiscoTerminal', { getName }));
  const getConnection = object('CiscoConnection', { getAddress, getAddressPI: event.addressPI });
  const monitor = { getMonitorType: constant(event.monitorType, 'CiscoCall') };
  const causes = ['Ev', 'CallCtlEv', 'CiscoOutOfServiceEv'];
  return object(event.ev, {
    getCall: call(event.call, {
      ...parties,
      getCallingAddressPI: event.callingAddressPI,
      getCurrentCallingAddress: address(event.currentCallingAddress),
      getCurrentCallingAddressPI: event.currentCallingAddressPI,
      getCurrentCalledAddress: address(event.currentCalledAddress),
    }),
    ...parties,
    getAddress,
    getTerminal,
    getConnection,
    getTerminalConnection: object('CiscoTerminalConnection', { getConnection, getTerminal }),
    getCause: constant(event.cause, ...causes),
    getCallControlCause: constant(event.callControlCause, ...causes),
    getCiscoCause: constant(event.ciscoCause, 'CiscoCallEv'),
    getCiscoFeatureReason: constant(event.reason, 'CiscoFeatureReason'),
    getMetaCode: constant(event.metaCode, 'Ev'),
    getHeldTerminalConnection: when(event.heldCall, (held) =>
      object('CiscoTerminalConnection', { getConnection: object('CiscoConnection', { getCall: call(held) }) }),
    ),
    getFinalCall: call(event.finalCall),
    getTransferredCall: call(event.transferredCall),
    getTransferControllerAddress: address(event.transferControllerAddress),
    getControllerTerminalName: event.controllerTerminalName,
    getConferencedCall: call(event.conferencedCall),
    getConferencedCalls: event.conferencedCalls?.map((id) => call(id)),
    getConferenceControllerAddress: address(event.conferenceControllerAddress),
    getFailedCalls: event.failedCalls?.map((id) => call(id)),
    isSuccess: event.success,
    getSurvivingCall: call(event.survivingCall),
    getOriginalCall: call(event.originalCall),
    getConsultCall: call(event.consultCall),
    getCiscoCallID: when(event.call, callId),
    getParkState: when(event.parkState, (state) => constant(`PARK_STATUS_${state}`, 'CiscoAddrParkStatusEv')),
    getParkDN: event.parkDN,
    getParkDNPartition: event.parkDNPartition,
    getParkedParty: event.parkedParty,
    ...monitor,
    getCiscoMonitorTargetInfo: object('CiscoMonitorTargetInfo', monitor),
    getCiscoMonitorInitiatorInfo: object('CiscoMonitorInitiatorInfo', monitor),
    // For getters that a capture has no field for, and for those that throw.
    ...(event.getters as object),
  });
}
