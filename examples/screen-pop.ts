/**
 * Looks the caller up once, and shows the record at every phone that rings for the call, after a
 * transfer too. Start `npm start`, then `node dist/examples/screen-pop.js`.
 */
import { connect } from 'trunkline';
import { findCustomer } from './customers.js';

const { NATS_URL = '127.0.0.1:4222', SITE = 'dev' } = process.env;

const trunkline = await connect({ site: SITE, nats: { servers: [NATS_URL] } });
const ringing = await trunkline.subscribe({ events: ['call.ringing'] });
console.log('Listening');

for await (const { data } of ringing) {
  const { call, party } = data;
  // A consult call has the agent as its caller, and the context of the call that it is for.
  const customer = call.context.customer ?? findCustomer(call.caller?.address)?.name;
  if (typeof customer !== 'string') continue;
  console.log(`Pop at ${party.address}: ${customer}`);
  if (call.context.customer) continue;
  // The call may be over already, which is no reason to stop.
  await trunkline.command('set_context', { callId: call.id, context: { customer } }).catch(console.error);
}
