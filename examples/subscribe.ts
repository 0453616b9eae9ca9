/** A screen pop with nothing but a NATS client. Start `npm start`, then `node dist/examples/subscribe.js`. */
import { connect } from 'nats';
import type { CallEvent } from 'trunkline';

const { NATS_URL = '127.0.0.1:4222', SITE = 'dev' } = process.env;

const nats = await connect({ servers: NATS_URL });
const ringing = nats.subscribe(`cti.${SITE}.call.ringing.*`);
await nats.flush();
console.log('Listening');

for await (const message of ringing) {
  const { party, call } = message.json<CallEvent<'ringing'>>().data;
  console.log(`${party.address} is ringing: ${call.caller?.address ?? 'unknown caller'}`, call.context);
}
