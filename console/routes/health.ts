/** Whether the console and its sites are up. */
import { z } from 'zod';
import type { Trunkline } from '../../client/client.js';
import { scopeSchema } from '../../contract/config-http.js';
import { providerSchema } from '../../contract/equipment.js';
import { messageOf, TrunklineError } from '../../contract/errors.js';
import { route, type OpenRoute } from '../route.js';

/** Shorter than a load balancer's patience. */
const PROBE_MS = 3000;

const siteSchema = z.object({
  site: z.string(),
  ready: z.boolean(),
  provider: providerSchema.optional(),
  problem: z.string().optional(),
});

/** A connector answers a query only while it is linked and CUCM is in service. */
function probe(trunkline: Trunkline): Promise<z.input<typeof siteSchema>> {
  const { site } = trunkline;
  return trunkline.state([], { signal: AbortSignal.timeout(PROBE_MS) }).then(
    ({ provider }) => ({ site, ready: true, provider }),
    (error: unknown) => ({ site, ready: false, problem: messageOf(error) }),
  );
}

export function healthRoutes(sites: Trunkline[]): OpenRoute[] {
  const result = z.object({ ok: z.literal(true) });
  return [
    {
      id: 'health',
      path: '/healthz',
      summary: 'Answers while the process runs.',
      result,
      answer: () => Promise.resolve({ ok: true }),
    },
    {
      id: 'readiness',
      path: '/readyz',
      summary: "Succeeds if every site's connector is linked and CUCM is in service.",
      result,
      async answer() {
        if ((await Promise.all(sites.map(probe))).every(({ ready }) => ready)) return { ok: true };
        throw new TrunklineError('unavailable', 'a site is not ready; /v1/sites says which and why');
      },
    },
  ];
}

export const SITE_ROUTES = [
  route({
    id: 'listSites',
    path: '/v1/sites',
    summary: 'The sites and their health.',
    parameters: {},
    result: z.object({ sites: z.array(siteSchema) }),
    handle: async ({ sites }) => ({ sites: await Promise.all(sites.map(probe)) }),
  }),
  route({
    id: 'getToken',
    path: '/v1/token',
    summary: "What the request's token may do.",
    parameters: {},
    result: z.object({
      name: z.string(),
      scope: scopeSchema,
      sites: z.array(z.string()).optional(),
      lines: z.array(z.string()).optional(),
    }),
    handle: ({ grant }) => Promise.resolve(grant),
  }),
];
