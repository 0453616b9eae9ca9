/** The application's login to CTI Manager, and what it may do. */
import { z } from 'zod';
import { Refusal } from './refusal.js';

export const capabilitySchema = z.enum([
  'canObserveAnyTerminal',
  'canMonitorParkDNs',
  'canModifyCallingParty',
  'canRecord',
  'canMonitor',
]);
export type Capability = z.output<typeof capabilitySchema>;

export const VERSIONS = { version: '15.0.1.10000-1', jtapiVersion: 'Trunkline simulator' };

export interface Provider {
  capabilities: Set<Capability>;
  /** The application has not logged out. */
  open: boolean;
  /** CTI Manager is up. */
  reachable: boolean;
}

export const createProvider = (): Provider => ({
  capabilities: new Set(capabilitySchema.options),
  open: true,
  reachable: true,
});

/** JTAPI checks this itself, so there is no error code from CUCM. */
export function requireCapability({ capabilities }: Provider, capability: Capability): void {
  if (capabilities.has(capability)) return;
  const message = `the application user lacks ${capability}`;
  throw new Refusal({ code: 'refused', message, exception: 'PrivilegeViolationException' });
}
