export { ManualClock, systemClock, type Clock } from './cucm/clock.js';
export type { LineSpec } from './cucm/directory.js';
export type { SwitchOp } from './cucm/operations.js';
export { Refusal } from './cucm/refusal.js';
export { Switch, type SwitchOptions } from './cucm/switch.js';
export type { TrueCall, TrueParty } from './cucm/truth.js';
export type { Interceptor, Interference, LedgerEntry, SwitchRequest } from './dispatch.js';
export type { PlayOptions } from './play.js';
export { startSimulator, type Simulator, type SimulatorOptions } from './simulator.js';
