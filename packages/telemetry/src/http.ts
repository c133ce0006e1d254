import { fastify, type FastifyInstance } from 'fastify';
import { type Address, listen } from './listen.ts';
import type { Service } from './service.ts';

export type { FastifyInstance as HttpApp };

const REQUEST_TIMEOUT_MS = 60_000;

/** Serves the metrics and the three probes, beside whatever `addRoutes` adds. */
export async function serveHttp(
  service: Service,
  address: Address,
  addRoutes?: (app: FastifyInstance) => void,
): Promise<Address> {
  const { registry } = service.telemetry;
  const app = fastify({ requestTimeout: REQUEST_TIMEOUT_MS, forceCloseConnections: true });
  const probe = (path: string, obstacles: () => string[]): void =>
    void app.get(path, (_, reply) => {
      const found = obstacles();
      return reply.code(found.length === 0 ? 200 : 503).send(`${found.join('\n') || 'ok'}\n`);
    });

  probe('/healthz', () => []);
  probe('/startupz', () => (service.phase === 'starting' ? ['starting'] : []));
  probe('/readyz', () => service.obstacles);
  app.get('/metrics', async (_, reply) => reply.type(registry.contentType).send(await registry.metrics()));
  addRoutes?.(app);
  await app.ready();
  service.onDrain('HTTP', () => app.close());
  return listen(app.server, '--http', address);
}
