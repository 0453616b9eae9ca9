/**
 * When a mirror asks its origin for messages while the WAN is down, the NATS server waits 30 s for an answer and then
 * backs off, even if the link returns meanwhile. Once the request has failed, the core asks again as soon as the edge
 * connects. So this fails the requests that cannot arrive.
 */
import { encodeJson, type Bus } from './connection.js';

const PROBE_MS = 5000;
const UNREACHABLE = encodeJson({ error: { code: 503, description: "the origin's server is not connected" } });

/** For the mirrors whose origin is in that JetStream domain, until the returned function is called. */
export function hastenMirrors(bus: Bus, domain: string): () => void {
  const api = `$JS.${domain}.API.CONSUMER`;
  const subscription = bus.subscribe(`${api}.CREATE.*`, {
    callback: (error, request) => {
      if (error) return;
      const stream = request.subject.split('.').at(-1);
      // There is no such consumer, but any answer shows that the origin is there and has had the request too.
      bus.request(`${api}.INFO.${stream}.probe`, '', { timeout: PROBE_MS }).catch(() => {
        if (!bus.isClosed()) request.respond(UNREACHABLE);
      });
    },
  });
  return () => subscription.unsubscribe();
}
