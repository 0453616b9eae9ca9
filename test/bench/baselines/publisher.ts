/** The most that JetStream takes from one Node process: the connector's own payloads, ready made, with many in flight. */
import { connect, type JsMsg } from 'nats';
import { secondsFor } from '../figures.js';

export interface PublisherSettings {
  servers: string;
  /** The stream that has the payloads, from where, and how many. */
  stream: string;
  first: number;
  count: number;
  /** Put before each subject. */
  prefix: string;
}

const IN_FLIGHT = 256;

const { servers, stream, first, count, prefix } = JSON.parse(process.argv[2] ?? '') as PublisherSettings;
const js = (await connect({ servers, noAsyncTraces: true })).jetstream();
const messages: Pick<JsMsg, 'subject' | 'data'>[] = [];
for await (const { subject, data } of await (await js.consumers.get(stream, { opt_start_seq: first })).consume()) {
  if (messages.push({ subject: `${prefix}.${subject}`, data }) === count) break;
}

let id = 0;
async function publishAll(): Promise<void> {
  const queue = messages.values();
  const lane = async () => {
    for (const { subject, data } of queue) await js.publish(subject, data, { msgID: String((id += 1)) });
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
}

process.on('message', () => void secondsFor(publishAll).then((seconds) => process.send?.(count / seconds)));
process.send?.(0);
