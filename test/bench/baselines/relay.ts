/** The least that a bridge can do: each line from the TLS link goes to JetStream, unread. */
import { createInterface } from 'node:readline';
import { connect as dial } from 'node:tls';
import { connect } from 'nats';
import { LOOPBACK } from '../../../contract/config.js';
import { HEARTBEAT_MS, LINK_VERSION, type ConnectorFrame, type LinkCredentials } from '../../../contract/link.js';

export interface RelaySettings {
  servers: string;
  port: number;
  credentials: LinkCredentials;
  subject: string;
}

const { servers, port, credentials, subject } = JSON.parse(process.argv[2] ?? '') as RelaySettings;
const js = (await connect({ servers, noAsyncTraces: true })).jetstream();
const socket = dial({ host: LOOPBACK, port, ...credentials }).setNoDelay(true);
const send = (frame: ConnectorFrame) => socket.write(`${JSON.stringify(frame)}\n`);
send({ type: 'hello', version: LINK_VERSION, site: 'relay', role: 'owner' });
send({ type: 'resume', after: 0, window: Number.MAX_SAFE_INTEGER });
setInterval(() => send({ type: 'heartbeat' }), HEARTBEAT_MS);

let seq = 0;
createInterface(socket).on('line', (line) => {
  // The id has the form of the connector's, so that one subscriber can time both.
  if (line.startsWith('{"type":"events"')) void js.publish(subject, line, { msgID: `relay.${(seq += 1)}.0` });
  else if (line.startsWith('{"type":"welcome"')) process.send?.(0);
});
