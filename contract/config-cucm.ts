/** How the gateway reaches one CUCM cluster. */
import { z } from 'zod';
import { pathSchema, portSchema, secretSchema } from './config-fields.js';

/** JTAPI's provider string has no escaping, so these two characters would break it. */
const safe = (schema: z.ZodString) =>
  schema.regex(/^[^;=]*$/, 'JTAPI cannot carry ";" or "=" here; change the value in CUCM');
export const cucmTextSchema = safe(z.string().min(1));
const host = cucmTextSchema.regex(/^[^\s,]+$/, 'expected one host name or address');
const seconds = z.int().positive();
const server = (port: number) => z.strictObject({ host, port: portSchema.default(port) });

const secureCtiSchema = z.strictObject({
  instanceId: cucmTextSchema.describe("The CAPF profile's instance id. Each running gateway needs its own."),
  certStore: safe(pathSchema).describe('The folder for the key stores that enrolment writes.'),
  storePassphrase: safe(secretSchema).optional(),
  storePassphraseFile: pathSchema.optional(),
  capf: server(3804),
  tftp: server(69),
});

export const cucmSchema = z.strictObject({
  jtapi: pathSchema.describe("The cluster's jtapi.jar, or a folder with it and its security jars."),
  ctiManagers: z.array(host).min(1).describe('In order of preference.'),
  user: cucmTextSchema.describe('The application user.'),
  password: safe(secretSchema).optional().describe('Give it as ${NAME}, or use passwordFile.'),
  passwordFile: pathSchema.optional(),
  tls: secureCtiSchema.optional().describe('Secure CTI. Required unless clearText is true.'),
  clearText: z.boolean().default(false).describe('Allows CTI without TLS.'),
  lines: z
    .array(z.string().min(1))
    .default(['*'])
    .describe('Lines to observe, as number or number/partition. "*" alone is every line that the user controls.'),
  huntLists: z.boolean().default(true).describe('Report hunt pilots as connections of their own.'),
  buttons: z.boolean().default(false).describe('Report the keys pressed on phones, which can be card numbers.'),
  mediaEvents: z
    .boolean()
    .default(false)
    .describe('Report the RTP streams of every phone, not only of the ports that Trunkline registered.'),
  parkMonitor: z.boolean().default(false).describe('Report every park in the cluster, whoever made it.'),
  traceDir: pathSchema.optional().describe("Where Cisco's trace files go."),
  debugTraces: z.boolean().default(false).describe("Turns on Cisco's detailed traces, which hold numbers and names."),
  timers: z
    .strictObject({
      heartbeatSeconds: seconds.default(30),
      retrySeconds: seconds.default(30),
      openSeconds: seconds.default(200),
      requestSeconds: seconds.default(30),
      postConditionSeconds: z.int().nonnegative().default(15),
      connectSeconds: seconds.default(15),
      routeSelectMs: z.int().nonnegative().default(5000),
    })
    .prefault({}),
  java: pathSchema.optional().describe("A JDK's home folder. Default: JAVA_HOME, then PATH."),
});
export type CucmConfig = z.output<typeof cucmSchema>;
