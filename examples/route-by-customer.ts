/**
 * Sends known customers to their own agent, and everyone else to the front desk.
 * Start `npx trunkline dev`, then `node dist/examples/route-by-customer.js`, and in the console dial 2100.
 */
import { connect as connectNats } from 'nats';
import { connect, encodeLine, type RouteAnswer, type SiteEvent } from 'trunkline';
import { findCustomer } from './customers.js';

const { NATS_URL = '127.0.0.1:4222', SITE = 'dev' } = process.env;
const [ROUTE_POINT, FRONT_DESK] = ['2100', '2002'];

const nats = await connectNats({ servers: NATS_URL });
const requests = nats.subscribe(`route.${SITE}.${encodeLine(ROUTE_POINT)}`, { queue: 'router' });
await nats.flush();

// In production, list the route point under `routePoints` in the configuration instead.
const trunkline = await connect({ site: SITE, nats: { servers: [NATS_URL] } });
await trunkline.command('register_route_point', { line: ROUTE_POINT, defaultRoute: FRONT_DESK });
await trunkline.close();
console.log('Listening');

for await (const request of requests) {
  const customer = findCustomer(request.json<SiteEvent<'route.requested'>>().data.call.caller?.address);
  const answer: RouteAnswer = customer
    ? { to: customer.agent, context: { customer: customer.name } }
    : { to: FRONT_DESK };
  request.respond(JSON.stringify(answer));
}
