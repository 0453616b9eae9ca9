/** The part of pino that Trunkline uses. Fields must never hold secrets, DTMF digits or authorization codes. */
export interface Log {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
  child(fields: object): Log;
}
